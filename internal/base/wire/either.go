package wire

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// An Either is an element of one of two collections that were grouped by [GroupBoth]. *A and *B must be Elements.
type Either[A, B any] struct {
	a *A
	b *B
}

// Code implements Element.
func (e *Either[A, B]) Code(c *Codec) {
	first := e.a != nil
	if Value(c, &first); c.reading && first {
		e.a = new(A)
	} else if c.reading {
		e.b = new(B)
	}
	e.element().Code(c)
}

func (e *Either[A, B]) element() Element {
	if e.a != nil {
		return any(e.a).(Element)
	}
	return any(e.b).(Element)
}

func (e *Either[A, B]) String() string { return fmt.Sprint(e.element()) }

// RegisterBoth must be called for the types of each [GroupBoth], from an init function.
func RegisterBoth[A, B any]() {
	Register(&Either[A, B]{})
	beam.RegisterDoFn(&firstFn[A, B]{})
	beam.RegisterDoFn(&secondFn[A, B]{})
}

// GroupBoth groups a PCollection<KV<K, *A>> and a PCollection<KV<K, *B>> by their keys. It stands in for
// CoGroupByKey, after which a DoFn can have no side input on Flink, and no FinishBundle anywhere.
func GroupBoth[A, B any](s beam.Scope, a, b beam.PCollection) beam.PCollection {
	return beam.GroupByKey(s, beam.Flatten(s, beam.ParDo(s, &firstFn[A, B]{}, a), beam.ParDo(s, &secondFn[A, B]{}, b)))
}

type (
	firstFn[A, B any]  struct{}
	secondFn[A, B any] struct{}
)

func (*firstFn[A, B]) ProcessElement(key beam.X, a *A) (beam.X, *Either[A, B]) {
	return key, &Either[A, B]{a: a}
}

func (*secondFn[A, B]) ProcessElement(key beam.X, b *B) (beam.X, *Either[A, B]) {
	return key, &Either[A, B]{b: b}
}

// Both collects the values of a key of [GroupBoth].
func Both[A, B any](next func(**Either[A, B]) bool) (as []*A, bs []*B) {
	for e := new(*Either[A, B]); next(e); {
		if (*e).a != nil {
			as = append(as, (*e).a)
		} else {
			bs = append(bs, (*e).b)
		}
	}
	return as, bs
}
