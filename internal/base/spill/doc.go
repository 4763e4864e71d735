// Package spill is the store for what does not fit in memory.
//
// The direct runner keeps every element that waits for a later step. So a large one travels
// in a [Box], which a [Spool] leaves in memory while the [Budget] has room, and otherwise
// replaces with its place in a temporary [File]. Other runners encode an element at once,
// and there a box is just its content: no worker needs another's disk.
//
// The files have no names, so each is gone when no box refers to it any more, or when
// the process ends in any way.
package spill
