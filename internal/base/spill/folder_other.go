//go:build !linux

package spill

import "math"

func inspect(path string) *Folder { return &Folder{Path: path, Free: math.MaxInt64} }
