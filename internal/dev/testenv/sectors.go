package testenv

import (
	"encoding/hex"
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"
)

// SparseDisk makes a sparse image at path from a corpus file that has a line
// "size BYTES", and then lines of an offset and the bytes there in hexadecimal.
func SparseDisk(t testing.TB, name, path string) {
	t.Helper()
	words := strings.Fields(string(Corpus(t, name)))
	f, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	size, sizeErr := strconv.ParseInt(words[1], 10, 64)
	err = errors.Join(sizeErr, f.Truncate(size))
	for i := 2; i+1 < len(words); i += 2 {
		offset, offsetErr := strconv.ParseInt(words[i], 10, 64)
		data, hexErr := hex.DecodeString(words[i+1])
		_, writeErr := f.WriteAt(data, offset)
		err = errors.Join(err, offsetErr, hexErr, writeErr)
	}
	if err := errors.Join(err, f.Close()); err != nil {
		t.Fatal(err)
	}
}
