//go:build purego || !amd64

package simd

var classify, places = classifyGo, placesGo
