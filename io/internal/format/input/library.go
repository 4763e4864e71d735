package input

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

// ThroughLibrary runs read, which uses a library that panics on some damaged
// files. A panic, or an error that is marked as damage, becomes a message that the
// file is not a readable one of its kind, with the remedy.
func ThroughLibrary(kind, remedy string, read func() error) (err error) {
	defer func() {
		cause := recover()
		if cause == nil && compress.IsDamaged(err) {
			cause = err
		}
		if cause != nil {
			err = fmt.Errorf("it is not a readable %s (%s); %s", kind, words.Clip(fmt.Sprint(cause), 200), remedy)
		}
	}()
	return read()
}
