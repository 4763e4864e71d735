package matrices

import (
	"bytes"
	"context"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A line of svmlight is
//
//	[label[,label...]] [qid:n] index:weight ... [# comment]
//
// Labels are ignored. An index is only a name, so it may count from 0 or 1.

// InspectSVM finds out whether the weights have decimal commas.
func InspectSVM(_ context.Context, f *input.File, _ input.Options, head []byte) error {
	for _, line := range f.Dialect.Lines(head) {
		for _, field := range appendFields(nil, uncommented(line)) {
			if _, weight, _ := bytes.Cut(field, []byte(":")); bytes.IndexByte(weight, ',') >= 0 {
				f.Dialect.NoticeComma(weight)
			}
		}
	}
	return nil
}

// ParseSVM adds whole lines of svmlight.
func ParseSVM(b *input.Builder, data []byte, _ bool) error {
	var fields [][]byte
	for number, line := range b.File.Dialect.Lines(data) {
		if fields = appendFields(fields[:0], uncommented(line)); len(fields) == 0 {
			continue
		}
		r := b.Records
		start := len(r.Keys)
		err := addSVMFeatures(b, fields)
		if err == nil {
			b.EndVector(line)
			continue
		}
		r.Keys, r.Weights = r.Keys[:start], r.Weights[:start]
		if err := b.Reject(number, line, err); err != nil {
			return err
		}
	}
	return nil
}

func addSVMFeatures(b *input.Builder, fields [][]byte) error {
	label := true // The next field may be one.
	for _, field := range fields {
		index, value, paired := bytes.Cut(field, []byte(":"))
		if label && !paired || string(index) == "qid" {
			label = bytes.HasSuffix(field, []byte(","))
			continue
		}
		label = false
		key, ok := whole(index)
		if !ok || !paired {
			return fmt.Errorf("%s is not index:weight; correct it, or check --format", words.Quote(charset.ToUTF8(field)))
		}
		weight, err := b.File.Dialect.Weight(value)
		if err != nil {
			return err
		}
		b.AddFeature(key, weight)
	}
	return nil
}
