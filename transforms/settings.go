package transforms

import (
	"github.com/allpairs/allpairs/transforms/internal/text"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// Each stage gets only the settings that it needs. The Params here have their defaults.

func (p Params) forVectorize() vectorize.Settings {
	return vectorize.Settings{
		Text:      text.Options{Analyzer: p.Analyzer, MinN: p.MinN, MaxN: p.MaxN, StripAccents: p.StripAccents, StopWords: p.StopWords},
		Weighting: p.Weighting, SublinearTF: p.SublinearTF, MinDF: p.MinDF, MaxDF: p.MaxDF, Measure: p.Measure,
		Workers: p.Workers, InOneProcess: p.Direct, Memory: p.Memory,
	}
}
