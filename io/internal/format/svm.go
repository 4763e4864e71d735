package format

import (
	"bytes"
	"context"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A line of svmlight is
//
//	[label[,label...]] [qid:n] index:weight ... [# comment]
//
// Labels are ignored. An index is only a name, so it may count from 0 or 1.

func inspectSVM(_ context.Context, f *File, _ Options, head []byte) error {
	for _, line := range f.Dialect.lines(head) {
		for _, field := range appendFields(nil, uncommented(line)) {
			if _, weight, _ := bytes.Cut(field, []byte(":")); bytes.IndexByte(weight, ',') >= 0 {
				f.Dialect.noticeComma(weight)
			}
		}
	}
	return nil
}

func parseSVM(b *builder, data []byte, _ bool) error {
	var fields [][]byte
	for number, line := range b.file.Dialect.lines(data) {
		if fields = appendFields(fields[:0], uncommented(line)); len(fields) == 0 {
			continue
		}
		r := b.Records
		start := len(r.Keys)
		err := addSVMFeatures(b, fields)
		if err == nil {
			b.endVector(line)
			continue
		}
		r.Keys, r.Weights = r.Keys[:start], r.Weights[:start]
		if err := b.reject(number, line, err); err != nil {
			return err
		}
	}
	return nil
}

func addSVMFeatures(b *builder, fields [][]byte) error {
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
			return fmt.Errorf("%s is not index:weight; correct it, or check --format", words.Quote(toUTF8(field)))
		}
		weight, err := b.file.Dialect.weight(value)
		if err != nil {
			return err
		}
		b.addFeature(key, weight)
	}
	return nil
}
