package vectorize

import (
	"encoding/json"
	"errors"
	"reflect"
	"testing"

	"github.com/allpairs/allpairs/internal/index"
)

// Beam sends a DoFn's fields as JSON.
func TestTheFrozenIndexKeepsAPathThatIsNotUTF8(t *testing.T) {
	sent := Settings{Frozen: &Frozen{File: index.File{Path: "/d\xe9/seen", Name: "d\xe9/seen", Size: 9, Version: 8, Checksum: 7}, Rows: 6}}
	var got Settings
	text, err := json.Marshal(sent)
	if err = errors.Join(err, json.Unmarshal(text, &got)); err != nil || !reflect.DeepEqual(got.Frozen, sent.Frozen) {
		t.Errorf("got %+v, %v", got.Frozen, err)
	}
}
