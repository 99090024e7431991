package disk

import "testing"

func TestCovers(t *testing.T) {
	for _, c := range []struct {
		device, mounted, raw string
		want                 bool
	}{
		{"rdisk2", "disk2s1", "", true},
		{"disk2", "disk21s1", "", false},
		{"disk2s1", "disk2s10", "", false},
		{"ada0s1", "ada0s1a", "", true},
		{"rsd0c", "sd0a", "c", true},
		{"rsd0e", "sd0a", "c", false},
		{"raid0a", "raid0a", "cd", true},
	} {
		if got := covers(c.device, c.mounted, c.raw); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
