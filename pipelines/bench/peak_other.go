//go:build !unix

package main

import "os"

// peakBytes returns 0, since this system does not say.
func peakBytes(*os.ProcessState) float64 { return 0 }
