package manual_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan    = regexp.MustCompile("`[^`]*`")
	link        = regexp.MustCompile(`\]\(([^)]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\w -]`)
)

func readProse(page string) (string, error) {
	text, err := os.ReadFile(page)
	return fencedBlock.ReplaceAllString(string(text), ""), err
}

// anchors names a page's headings as GitHub does.
func anchors(prose string) (names []string) {
	for _, m := range heading.FindAllStringSubmatch(prose, -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksResolveAndReachEveryPage(t *testing.T) {
	root := filepath.Join("..", "..", "..")
	readme := filepath.Join(root, "README.md")
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if len(pages) == 0 {
		t.Fatal("the manual has no pages")
	}
	var indexed []string
	for _, page := range append(pages, readme) {
		prose, err := readProse(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose, ""), -1) {
			if strings.Contains(m[1], "://") {
				continue
			}
			target := page
			file, anchor, _ := strings.Cut(m[1], "#")
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if page == readme {
				indexed = append(indexed, target)
			}
			if there, err := readProse(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(there), anchor) {
				t.Errorf("%s: no heading answers to %s", page, m[1])
			}
		}
	}
	for _, page := range pages {
		if !slices.Contains(indexed, page) {
			t.Errorf("the README has no link to %s", page)
		}
	}
}
