package tables

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	flatbuffers "github.com/google/flatbuffers/go"
)

// The Arrow library allocates for any count that a file's metadata claims, and no
// recover catches running out of memory. So the counts are checked before it sees
// them. The checks panic on other damage, as the library does.

var errCounts = errors.New("its metadata counts more than it holds")

// The numbers of the fields that are used here, from Arrow's Message.fbs, Schema.fbs and File.fbs.
const (
	messageKind, messageHeader, messageBodyLength   = 1, 2, 3
	schemaFields, schemaMetadata                    = 1, 2
	fieldType, fieldDictionary                      = 2, 4
	fieldChildren, fieldMetadata                    = 5, 6
	dictionaryData                                  = 1
	batchBuffers, batchViewBuffers                  = 2, 4
	footerSchema, footerDictionaries, footerBatches = 1, 2, 3
)

// The kinds of message, and the types whose columns have a count of buffers.
const (
	schemaKind, dictionaryKind, batchKind = 1, 2, 3
	binaryViewType, stringViewType        = 23, 24
)

// A countChecker checks the messages of one file, of which the schema comes first.
type countChecker struct {
	views int // columns of such a type in a record batch
}

// A flatTable is an object within some metadata.
type flatTable struct{ flatbuffers.Table }

func tableAt(metadata []byte, pointer flatbuffers.UOffsetT) flatTable {
	return flatTable{flatbuffers.Table{Bytes: metadata, Pos: pointer + flatbuffers.GetUOffsetT(metadata[pointer:])}}
}

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func (t flatTable) child(field int) flatTable {
	return tableAt(t.Bytes, t.Pos+flatbuffers.UOffsetT(t.Offset(slot(field))))
}

// items returns where each item of a vector is.
func (t flatTable) items(field, itemBytes int) (at []flatbuffers.UOffsetT) {
	offset := flatbuffers.UOffsetT(t.Offset(slot(field)))
	if offset == 0 {
		return nil
	}
	if t.VectorLen(offset)*itemBytes > len(t.Bytes) {
		panic(errCounts)
	}
	for i := range t.VectorLen(offset) {
		at = append(at, t.Vector(offset)+flatbuffers.UOffsetT(i*itemBytes))
	}
	return at
}

func (c *countChecker) checkSchema(schema flatTable) {
	c.views = 0
	schema.items(schemaMetadata, 4)
	// It also ends a walk over fields that contain themselves.
	for fields, seen := schema.items(schemaFields, 4), 0; len(fields) > 0; seen++ {
		if 4*(seen+len(fields)) > len(schema.Bytes) {
			panic(errCounts)
		}
		field := tableAt(schema.Bytes, fields[0])
		field.items(fieldMetadata, 4)
		if t := field.GetByteSlot(slot(fieldType), 0); (t == binaryViewType || t == stringViewType) && field.Offset(slot(fieldDictionary)) == 0 {
			c.views++
		}
		fields = append(fields[1:], field.items(fieldChildren, 4)...)
	}
}

// checkMessage returns the length of the body that follows a message's metadata.
func (c *countChecker) checkMessage(metadata []byte) (bodyBytes int64) {
	message := tableAt(metadata, 0)
	switch header := message.child(messageHeader); message.GetByteSlot(slot(messageKind), 0) {
	case schemaKind:
		c.checkSchema(header)
	case dictionaryKind:
		checkBatch(header.child(dictionaryData), 0)
	case batchKind:
		checkBatch(header, c.views)
	}
	return message.GetInt64Slot(slot(messageBodyLength), 0)
}

func checkBatch(batch flatTable, views int) {
	buffers, counts := len(batch.items(batchBuffers, 16)), batch.items(batchViewBuffers, 8)
	if len(counts) < views && batch.Offset(slot(batchViewBuffers)) != 0 {
		panic(errCounts)
	}
	for _, at := range counts {
		if batch.GetUint64(at) > uint64(buffers) {
			panic(errCounts)
		}
	}
}

// prefixBytes returns the size of what stands before a message's metadata. Old writers leave out its first half.
func prefixBytes(start []byte) int {
	if string(start[:4]) == "\xff\xff\xff\xff" {
		return 8
	}
	return 4
}

// checkFooter checks a file's schema, and the metadata of all the batches that its footer lists.
func checkFooter(file *io.SectionReader) error {
	var failure error
	read := func(offset, size int64) []byte {
		if offset < 0 || size < 0 || size > min(file.Size(), maxMetadataBytes) {
			panic(errCounts)
		}
		data := make([]byte, size)
		if n, err := file.ReadAt(data, offset); n < len(data) && failure == nil {
			failure = err
		}
		return data
	}
	const endBytes = 10 // the footer's length, and the mark
	if file.Size() < int64(len(ipc.Magic))+endBytes {
		return errNoFooter
	}
	end := read(file.Size()-endBytes, endBytes)
	if failure == nil && !bytes.HasSuffix(end, ipc.Magic) {
		return errNoFooter
	}
	size := int64(binary.LittleEndian.Uint32(end))
	footerStart := file.Size() - endBytes - size
	data := read(footerStart, size)
	if failure != nil {
		return failure
	}
	footer, c := tableAt(data, 0), &countChecker{}
	c.checkSchema(footer.child(footerSchema))
	// The messages lie end to end, and the schema's is the first. Unlisted is where the next one would be.
	unlisted := int64(firstMessage)
	if start := read(firstMessage, 8); prefixBytes(start) == 8 {
		unlisted += 8 + int64(binary.LittleEndian.Uint32(start[4:]))
	}
	for _, block := range append(footer.items(footerDictionaries, 24), footer.items(footerBatches, 24)...) {
		offset := footer.GetInt64(block)
		message := read(offset, int64(footer.GetInt32(block+8)))
		if failure != nil {
			return failure
		}
		body := c.checkMessage(message[prefixBytes(message):])
		unlisted = max(unlisted, offset+int64(len(message))+body)
	}
	if unlisted+8 < footerStart && startsMessage(read(unlisted, 8)) {
		return errors.New("its footer lists fewer record batches than it holds")
	}
	return failure
}

// firstMessage is where a file's messages start, after its mark.
const firstMessage = 8

var errNoFooter = errors.New("it ends before its footer, so it is cut short")

// startsMessage reports whether 8 bytes are the prefix of a message, and not the mark that ends a stream.
func startsMessage(start []byte) bool {
	return prefixBytes(start) == 8 && binary.LittleEndian.Uint32(start[4:]) > 0
}

// maxMetadataBytes is the library's limit.
const maxMetadataBytes = 64 << 20

// A streamSource passes on a stream, and checks each message as it comes to it.
type streamSource struct {
	*bufio.Reader
	countChecker
	// What is left of the message: its start, which has been read and checked, and so much of its body.
	start []byte
	body  int64
	// exhausted says that the stream read on to the file's end, as it does if it has no mark of its own end.
	exhausted bool
}

func (s *streamSource) Read(p []byte) (n int, err error) {
	if len(s.start) == 0 && s.body <= 0 {
		if err := s.readStart(); err != nil {
			return 0, err
		}
	}
	if len(s.start) > 0 {
		n = copy(p, s.start)
		s.start = s.start[n:]
		return n, nil
	}
	n, err = s.Reader.Read(p[:min(int64(len(p)), s.body)])
	s.body -= int64(n)
	return n, err
}

func (s *streamSource) readStart() error {
	ahead, err := s.Peek(8)
	if s.exhausted = len(ahead) == 0 && errors.Is(err, io.EOF); s.exhausted || err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if len(ahead) < 4 || len(ahead) < prefixBytes(ahead) {
		return io.ErrUnexpectedEOF
	}
	prefix := prefixBytes(ahead)
	size := int(binary.LittleEndian.Uint32(ahead[prefix-4:]))
	if size > maxMetadataBytes {
		return errCounts
	}
	s.start = make([]byte, prefix+size)
	if _, err := io.ReadFull(s.Reader, s.start); err != nil || size == 0 {
		return err
	}
	s.body = s.checkMessage(s.start[prefix:])
	return nil
}
