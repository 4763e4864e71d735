package labels

import (
	"cmp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/stats"
)

// A Directory has the labels that one reader asked for. It takes up to half of a step's
// memory, and reads the rest from disk. It is safe for concurrent use.
type Directory struct {
	indexes    *packed.Indexes
	ids, texts *spill.Strings
	// Bytes is the mean size of a label.
	Bytes int
}

// A Speller appends a row's id as a result spells it.
type Speller func(out []byte, row uint32, id []byte) []byte

// NewDirectory puts a reader's excerpts together. Spell may be nil, for ids as they are.
func NewDirectory(l *edges.Layout, excerpts []*Excerpt, spell Speller, tally *stats.Tally) (*Directory, error) {
	slices.SortFunc(excerpts, func(a, b *Excerpt) int { return a.first - b.first })
	var all Excerpt
	for _, e := range excerpts {
		all.rows, all.idBytes, all.textBytes = all.rows+e.rows, all.idBytes+e.idBytes, all.textBytes+e.textBytes
	}
	const spellingBytes = 10 // An id may gain quotes, or become a row's number.
	room, rows := l.Budget.Working()/2, packed.NewBitmap(l.Rows)
	idRoom := min(room, all.idBytes+all.idBytes/4+spellingBytes*int64(all.rows))
	d := &Directory{ids: l.Budget.NewStrings(all.rows, idRoom), texts: l.Budget.NewStrings(0, min(room-idRoom, all.textBytes))}
	var spelled []byte
	for _, e := range excerpts {
		content, err := e.content.Open()
		if err != nil {
			return nil, err
		}
		for i, row := range content.rows {
			id := content.ids.At(i)
			if spell != nil {
				spelled = spell(spelled[:0], row, id)
				id = spelled
			}
			rows.Add(row)
			d.ids.Add(id)
		}
		for i := range content.texts.Len() {
			d.texts.Add(content.texts.At(i))
		}
	}
	d.indexes, d.Bytes = rows.Indexes(), int(all.idBytes+all.textBytes)/max(1, all.rows)
	tally.Held(stats.Labels, d.ids)
	tally.Held(stats.Labels, d.texts)
	return d, cmp.Or(d.ids.Close(), d.texts.Close())
}

// ID returns the id of a row that was asked for, in scratch if it is not in memory.
func (d *Directory) ID(row uint32, scratch *[]byte) []byte {
	return d.ids.At(d.indexes.Of(row), scratch)
}

// Text is like ID, if texts were asked for.
func (d *Directory) Text(row uint32, scratch *[]byte) []byte {
	return d.texts.At(d.indexes.Of(row), scratch)
}

// Err returns the first failure to read a label. Check it before what was written counts.
func (d *Directory) Err() error { return cmp.Or(d.ids.Err(), d.texts.Err()) }
