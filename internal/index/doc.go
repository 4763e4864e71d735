// Package index reads and writes the file of --save_index: the rows of a collection as they were before weighing,
// their labels, and all that it takes to make further rows in the same way.
//
// docs/indexes.md gives the layout, which is a promise: every later release must read it. In short, a file is
// a header, some frames, and a table of contents that has the size and the checksum of each. A frame is a [Sheaf] of
// rows, their [Labels], a part of the [Vocabulary], or the [Description].
//
// Nothing here trusts a file. No size is used before it has been checked against the bytes that are there.
package index
