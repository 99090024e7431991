package worm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
)

// logTime is how log shows a time, in a form that --at takes back.
const logTime = time.DateTime

// goBack replaces the volume with the view that --at asks for.
func (v *volume) goBack() error {
	if !v.c.IsSet(atFlag.Name) {
		return nil
	}
	when := v.c.String(atFlag.Name)
	number, err := strconv.Atoi(when)
	if err != nil {
		if number, err = v.transactionAt(when); err != nil {
			return err
		}
	}
	view, err := v.At(number)
	if err != nil {
		return fmt.Errorf("%w; worm log lists them, and a time is written 1989-01-05 or @SECONDS", v.explain(err))
	}
	v.Volume = view
	return nil
}

func (v *volume) transactionAt(when string) (int, error) {
	limit, ok := parseTime(when)
	if !ok {
		return 0, cli.Usagef("--at: %q is neither a transaction's number nor a time such as 1989-01-05, '1989-01-05 18:40' or @600000000", when)
	}
	log, err := v.Log()
	if err != nil {
		return 0, v.explain(err)
	}
	for _, t := range slices.Backward(log) {
		if !t.Time.After(limit) {
			return t.Number, nil
		}
	}
	return 0, fmt.Errorf("%s: the volume was not made until %s", v.target.Path, log[0].Time.Format(logTime))
}

// parseTime returns the last second of a day, a minute or a second. Without a
// zone it is local time.
func parseTime(text string) (time.Time, bool) {
	if digits, ok := strings.CutPrefix(text, "@"); ok {
		seconds, err := strconv.ParseInt(digits, 10, 48)
		return time.Unix(seconds, 0), err == nil
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day.AddDate(0, 0, 1).Add(-time.Second), true
	}
	text = strings.Replace(text, "T", " ", 1)
	for _, zone := range []string{"", "Z07:00", " Z07:00", "Z0700", " Z0700", " UTC"} {
		location := time.Local
		if zone == " UTC" {
			location = time.UTC
		}
		if second, err := time.ParseInLocation(logTime+zone, text, location); err == nil {
			return second, true
		}
		if minute, err := time.ParseInLocation("2006-01-02 15:04"+zone, text, location); err == nil {
			return minute.Add(time.Minute - time.Second), true
		}
	}
	return time.Time{}, false
}
