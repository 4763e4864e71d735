package main

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A curve is one kind of data at several sizes.
type curve struct {
	name   string
	points []result
}

// The axes are logarithmic and have the same scale, so growth in proportion to the rows is a diagonal.
const (
	decadePixels, decades = 80, 4
	fewestRows            = 1e4
	panelPixels, margin   = decadePixels * decades, 80
)

// plot draws seconds and gigabytes shuffled against rows, as SVG.
func plot(curves []curve) []byte {
	var out bytes.Buffer
	width, height := 2*(panelPixels+margin)+margin/2, panelPixels+margin+margin/4
	fmt.Fprintf(&out, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" font-family="sans-serif" font-size="12">`+"\n", width, height)
	fmt.Fprintf(&out, `<title>Time and bytes shuffled against rows</title><rect width="%d" height="%d" fill="#fff"/>`+"\n", width, height)
	drawPanel(&out, margin, "Seconds, file to file", 0.5, curves, func(r result) float64 { return r.wall })
	drawPanel(&out, 2*margin+panelPixels, "GB in all shuffles", 0.05, curves, func(r result) float64 { return float64(r.allShuffled()) / 1e9 })
	out.WriteString("</svg>\n")
	return out.Bytes()
}

func drawPanel(out *bytes.Buffer, left int, title string, lowest float64, curves []curve, value func(result) float64) {
	fmt.Fprintf(out, `<g transform="translate(%d %d)"><text y="-14" font-weight="bold">%s</text>`+"\n", left, margin/2, title)
	for decade := range decades + 1 {
		at, times := decade*decadePixels, math.Pow10(decade)
		fmt.Fprintf(out, `<path d="M%d 0V%d M0 %[1]dH%[2]d" stroke="#ddd"/>`, at, panelPixels)
		fmt.Fprintf(out, `<text x="%d" y="%d" text-anchor="middle">%s</text>`, at, panelPixels+18, words.Number(fewestRows*times))
		fmt.Fprintf(out, `<text x="-8" y="%d" text-anchor="end">%g</text>`+"\n", panelPixels-at+4, lowest*times)
	}
	fmt.Fprintf(out, `<text x="%d" y="%d" text-anchor="middle">rows</text>`+"\n", panelPixels/2, panelPixels+38)
	for i, c := range curves {
		colour := []string{"#b5540a", "#1a5fb4"}[i%2]
		var points []string
		var x, y float64
		for _, r := range c.points {
			x, y = decadePixels*math.Log10(float64(r.Rows)/fewestRows), panelPixels-decadePixels*math.Log10(value(r)/lowest)
			points = append(points, fmt.Sprintf("%.1f,%.1f", x, y))
			fmt.Fprintf(out, `<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/>`, x, y, colour)
		}
		fmt.Fprintf(out, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, strings.Join(points, " "), colour)
		fmt.Fprintf(out, `<text x="%.1f" y="%.1f" text-anchor="middle" fill="%s">%s</text>`+"\n", x, y-10, colour, c.name)
	}
	out.WriteString("</g>\n")
}
