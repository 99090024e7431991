package testenv

import (
	"fmt"
	"testing"
)

// CorpusVolumes returns the index's row for each s5 volume of the corpus, with
// three more columns: "name", which is unique, and the corpus files "file" and
// "listing". Not every volume has a listing.
func CorpusVolumes(t testing.TB) (rows []map[string]string) {
	t.Helper()
	for _, folder := range []string{"s5/", "more-s5/"} {
		volumes := map[string]int{}
		for _, row := range CorpusTable(t, folder+"INDEX.tsv") {
			name := row["image"]
			if volumes[name]++; volumes[name] > 1 {
				name += fmt.Sprint(".", volumes[name])
			}
			row["name"], row["file"], row["listing"] = name, folder+row["image"]+".img.gz", folder+name+".files.tsv"
			rows = append(rows, row)
		}
	}
	return rows
}
