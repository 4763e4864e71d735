package input

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

// ThroughLibrary runs read, which uses a library that panics on some damaged
// files. A panic, or an error that is marked as damage, becomes a message that the
// file is not a readable one of its kind, with the remedy.
func ThroughLibrary(kind, remedy string, read func() error) error {
	err := Recovering(read)
	if compress.IsDamaged(err) {
		return fmt.Errorf("it is not a readable %s (%s); %s", kind, words.Clip(err.Error(), 200), remedy)
	}
	return err
}

// Recovering runs read and returns its panic, if any, as damage. It puts any report of damage into plain words.
func Recovering(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = compress.Damaged(fmt.Errorf("%v", cause))
		}
		if compress.IsDamaged(err) {
			err = compress.Damaged(errors.New(inPlainWords(err.Error())))
		}
	}()
	return read()
}

// What Go says of a panic, and of an early end, means nothing to a user. Some libraries recover from their own
// panics and return only the text, so that is all there is to go by.
var (
	panicText = regexp.MustCompile(`(?s)(arrow/\w+: .*)?(runtime error|interface conversion|reflect[.:]).*`)
	endText   = regexp.MustCompile(`(?s)(arrow/\w+: .*)?\b(unexpected )?EOF\z`)
)

func inPlainWords(reason string) string {
	reason = panicText.ReplaceAllString(reason, "the sizes and positions that it states do not fit its content")
	return endText.ReplaceAllString(reason, "the data ends too soon")
}
