package format

import (
	"errors"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
)

// throughLibrary runs read, which uses a library that panics on some damaged
// files. A panic, or an error that is marked as damage, becomes a message that the
// file is not a readable one of its kind, with the remedy.
func throughLibrary(kind, remedy string, read func() error) (err error) {
	defer func() {
		cause := recover()
		if cause == nil && errors.As(err, new(damaged)) {
			cause = err
		}
		if cause != nil {
			err = fmt.Errorf("it is not a readable %s (%s); %s", kind, words.Clip(fmt.Sprint(cause), 200), remedy)
		}
	}()
	return read()
}
