package sink

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

func TestAWriteErrorThatIsReportedOnceKeepsTheEarlierIndex(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	defer func() { syncFile = storage.Sync }()
	for _, remote := range []bool{false, true} {
		var reported atomic.Bool
		syncFile = func(string) error {
			if reported.CompareAndSwap(false, true) {
				return errors.New("the disk failed")
			}
			return nil
		}
		dir := t.TempDir()
		path := filepath.Join(dir, "day.index")
		must(os.WriteFile(path, []byte("earlier"), 0o666))

		inputs := []string{"../../testdata/companies.csv"}
		input, err := source.Open(t.Context(), source.Options{Inputs: inputs, SaveIndex: path})
		must(err)
		output, err := Prepare(t.Context(), Options{Index: path, Remote: remote}, nil)
		must(err)
		pipeline, s := beam.NewPipelineWithRoot()
		read := input.Read(s)
		goal := transforms.Goal{Indexes: input.Indexes()}
		found, err := transforms.Search(s, transforms.Params{Direct: true}, goal, read.Records)
		must(err)
		output.Write(s, read, Results(found))
		_, err = beam.Run(t.Context(), "direct", pipeline)
		must(output.Close())

		kept := readFolder(t, dir)["day.index"]
		if !strings.Contains(fmt.Sprint(err), "the disk failed") || kept != "earlier" {
			t.Errorf("with Remote %v: got %.200v, and the index has %.20q", remote, err, kept)
		}
	}
}
