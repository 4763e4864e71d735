// Package wire gives the pipeline's elements their Beam coders. An element
// describes its fields once, in a Code method that both writes and reads them.
//
// Numbers travel in the machine's byte order. The bytes live only within one
// job, whose workers all run the same binary. The direct runner uses no coders: it
// passes elements by reference, so none may be changed once it is emitted.
package wire

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"unsafe"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// An Element is a pointer to a struct that can travel between workers.
type Element interface {
	Code(c *Codec)
}

// A Codec writes an element to bytes or reads it from them.
type Codec struct {
	data    []byte
	reading bool
	// measuring says that only size grows, in place of data.
	measuring bool
	size      int
	err       error
}

// Register makes Beam use the Code methods of the elements' types.
func Register(elements ...Element) {
	for _, e := range elements {
		beam.RegisterCoder(reflect.TypeOf(e), encode, decode)
	}
}

func encode(e beam.T) ([]byte, error) { return Encode(e.(Element)) }

func decode(t reflect.Type, data []byte) (beam.T, error) {
	e := reflect.New(t.Elem()).Interface().(Element)
	return e, Decode(data, e)
}

// Encode returns the bytes of an element.
func Encode(e Element) ([]byte, error) { return Append(nil, e) }

// Append appends the bytes of an element to data.
func Append(data []byte, e Element) ([]byte, error) {
	c := Codec{data: data}
	e.Code(&c)
	return c.data, c.err
}

// Size returns how many bytes an element has, without copying them.
func Size(e Element) int64 {
	c := Codec{measuring: true}
	e.Code(&c)
	return int64(c.size)
}

// Decode fills an element from its bytes, and keeps no reference to them.
func Decode(data []byte, e Element) error {
	c := Codec{data: data, reading: true}
	e.Code(&c)
	return c.err
}

// Reading reports whether the element is being filled.
func (c *Codec) Reading() bool { return c.reading }

// Fail makes the coding fail, unless err is nil.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

var errShort = errors.New("an element was cut short on its way between workers")

// Fill codes the items of a slice whose length both sides know. T must hold no pointers.
func Fill[T any](c *Codec, items []T) {
	if len(items) == 0 {
		return
	}
	memory := unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), len(items)*int(unsafe.Sizeof(items[0])))
	switch {
	case c.measuring:
		c.size += len(memory)
	case !c.reading:
		c.data = append(c.data, memory...)
	case len(c.data) < len(memory):
		c.Fail(errShort)
	default:
		c.data = c.data[copy(memory, c.data):]
	}
}

// Value codes values that hold no pointers.
func Value[T any](c *Codec, values ...*T) {
	for _, v := range values {
		Fill(c, unsafe.Slice(v, 1))
	}
}

// Slice codes slices whose items hold no pointers.
func Slice[T any](c *Codec, lists ...*[]T) {
	for _, s := range lists {
		n := len(*s)
		Value(c, &n)
		if c.reading && n != 0 {
			if n < 0 || n > len(c.data) {
				c.Fail(errShort)
				return
			}
			*s = make([]T, n)
		}
		Fill(c, *s)
	}
}

// String codes strings byte for byte, where JSON would change those that are not UTF-8.
func String(c *Codec, texts ...*string) {
	for _, text := range texts {
		data := []byte(*text)
		if Slice(c, &data); c.reading {
			*text = string(data)
		}
	}
}

// Optional codes a pointer to an element, which may be nil.
func Optional[T any, P interface {
	*T
	Element
}](c *Codec, p *P) {
	present := *p != nil
	if Value(c, &present); !present {
		return
	}
	if c.reading {
		*p = new(T)
	}
	(*p).Code(c)
}

// Each codes a slice of elements.
func Each[T any, P interface {
	*T
	Element
}](c *Codec, list *[]P) {
	n := len(*list)
	Value(c, &n)
	for i := 0; i < n && c.err == nil; i++ {
		if c.reading {
			*list = append(*list, new(T))
		}
		(*list)[i].Code(c)
	}
}

// JSON codes whatever v points to. It suits small values.
func JSON(c *Codec, v any) { marshalled(c, v, json.Marshal, json.Unmarshal) }

// Gob is like JSON, but keeps strings that are not UTF-8, as paths may be.
func Gob(c *Codec, v any) { marshalled(c, v, encodeGob, decodeGob) }

// MarshalGob is a MarshalJSON for a field of a DoFn. Beam sends those as JSON, which would spoil a path that is not UTF-8.
func MarshalGob(v any) ([]byte, error) {
	data, err := encodeGob(v)
	if err != nil {
		return nil, err
	}
	return json.Marshal(data)
}

// UnmarshalGob undoes MarshalGob.
func UnmarshalGob(text []byte, v any) error {
	var data []byte
	if err := json.Unmarshal(text, &data); err != nil {
		return err
	}
	return decodeGob(data, v)
}

func encodeGob(v any) ([]byte, error) {
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(v)
	return buffer.Bytes(), err
}

func decodeGob(data []byte, v any) error { return gob.NewDecoder(bytes.NewReader(data)).Decode(v) }

func marshalled(c *Codec, v any, marshal func(any) ([]byte, error), unmarshal func([]byte, any) error) {
	var data []byte
	if c.reading {
		Slice(c, &data)
		c.Fail(unmarshal(data, v))
		return
	}
	data, err := marshal(v)
	c.Fail(err)
	Slice(c, &data)
}

// All collects the values of a side input or of a key.
func All[T any](next func(*T) bool) []T {
	var all []T
	for v := new(T); next(v); {
		all = append(all, *v)
	}
	return all
}

// Again passes on values that [All] has collected, as the side input did.
func Again[T any](all []T) func(*T) bool {
	return func(value *T) bool {
		if len(all) == 0 {
			return false
		}
		*value, all = all[0], all[1:]
		return true
	}
}

// Sorted is like All, and orders the values by a number, since a runner keeps no order.
func Sorted[T any](next func(*T) bool, number func(T) int) []T {
	all := All(next)
	slices.SortFunc(all, func(a, b T) int { return cmp.Compare(number(a), number(b)) })
	return all
}
