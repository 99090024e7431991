package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
)

var versionForm = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.]+)?(\+[0-9A-Za-z.]+)?$`)

// identify settles the version and the date, asking git for what is not given.
func identify(version string) (string, time.Time, error) {
	var err error
	epoch := os.Getenv("SOURCE_DATE_EPOCH")
	if epoch == "" {
		epoch, err = output(nil, "git", "log", "-1", "--no-show-signature", "--format=%ct")
	}
	if version == "" && err == nil {
		version, err = describe()
	}
	if err != nil {
		return "", time.Time{}, fmt.Errorf("%w\nOutside a git checkout, give --as and set SOURCE_DATE_EPOCH", err)
	}
	seconds, err := strconv.ParseUint(epoch, 10, 32)
	if err != nil {
		return "", time.Time{}, cli.Usagef("SOURCE_DATE_EPOCH is %q, not seconds since 1970", epoch)
	}
	if version = strings.TrimPrefix(version, "v"); !versionForm.MatchString(version) {
		return "", time.Time{}, cli.Usagef("the version %q is not like 1.2.0 or 1.2.0-rc1; give one with --as", version)
	}
	return version, time.Unix(int64(seconds), 0).UTC(), nil
}

// describe returns the commit's tag, or else the last tag with the number of
// commits since and the hash, which Debian sorts after that tag.
func describe() (string, error) {
	hash, err := output(nil, "git", "rev-parse", "HEAD")
	if err != nil {
		return "", err
	}
	tag, since := "v0.0.0", "HEAD"
	if last, err := output(nil, "git", "describe", "--tags", "--abbrev=0", "--match=v[0-9]*"); err == nil {
		tag, since = last, last+"..HEAD"
	}
	count, err := output(nil, "git", "rev-list", "--count", since)
	if err != nil {
		return "", err
	}
	changes, err := output(nil, "git", "status", "--porcelain")
	switch {
	case changes != "":
		return fmt.Sprintf("%s+%s.g%.7s.dirty", tag, count, hash), err
	case count != "0":
		return fmt.Sprintf("%s+%s.g%.7s", tag, count, hash), err
	}
	return tag, err
}
