package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"testing"
)

func TestAnErrorKeepsItsKindAndMessageThroughARunner(t *testing.T) {
	const message = "bad usage: \"a.csv\"\nis a file's name"
	for _, kind := range []error{ErrUsage, ErrBadInput, ErrTooManyPairs, nil} {
		err := errors.New(message)
		if kind != nil {
			err = Classify(kind, err)
		}
		report := fmt.Sprintf("plan failed\ncaused by: %v\nstack", Mark(Mark(err)))
		for _, report := range []string{report, "worker said " + strconv.Quote(report)} {
			got := Find(report)
			if got == nil || got.Error() != message {
				t.Fatalf("got %v from %s", got, report)
			}
			for _, other := range []error{ErrUsage, ErrBadInput, ErrTooManyPairs} {
				if errors.Is(got, other) != errors.Is(kind, other) {
					t.Errorf("an error of the kind %v came back with %v: %v", kind, other, errors.Is(got, other))
				}
			}
		}
	}
	if got := Find("plan failed"); got != nil {
		t.Errorf("found %v", got)
	}
}

func TestTheFirstKindStaysAndHidesNoCause(t *testing.T) {
	if err := BadInput(Usage(fs.ErrNotExist)); !errors.Is(err, ErrUsage) || errors.Is(err, ErrBadInput) || !errors.Is(err, fs.ErrNotExist) || Usage(nil) != nil {
		t.Errorf("got %#v", err)
	}
}
