package sink

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is the command's default.
)

func TestMain(m *testing.M) {
	beam.Init()
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

func TestScoresAreRoundedAsPrintfDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		tie := (float64(rng.IntN(12e6)) + 0.5) / 1e6
		for _, score := range []float64{rng.Float64(), math.Exp(20 * rng.NormFloat64()), tie, math.Nextafter(tie, 0), math.Nextafter(tie, 20)} {
			if got, want := string(appendFixed(nil, score)), fmt.Sprintf("%.6f", score); got != want {
				t.Fatalf("%v: got %s, want %s", score, got, want)
			}
		}
	}
}

func TestCellsStayText(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+x": "'+x", "-1+1": "'-1+1", "@A1": "'@A1", "\t=1": "\"'\t=1\"", "\r=1": "\"'\r=1\"",
		"-12": "-12", "+1.5e-3": "+1.5e-3", "a=b": "a=b", "": "", `a"b,`: `"a""b,"`,
	} {
		if got := string(appendCSV(nil, []byte(text), ',', false)); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
	if got := string(appendJSON(nil, []byte("\"\\\x01é\xff"))); got != `"\"\\\u0001é`+"\ufffd\"" {
		t.Errorf("got %s", got)
	}
}
