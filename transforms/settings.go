package transforms

import (
	"github.com/allpairs/allpairs/transforms/internal/results"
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

func (p Params) forResults(goal Goal) results.Settings {
	return results.Settings{
		Directed: goal.Against || p.TopK > 0 && p.Columns == 1, TopK: p.TopK, MaxPairs: p.maxPairs(goal),
		Shards: goal.Shards, Grouping: goal.Grouping, Histogram: goal.Report,
		Workers: p.Workers, InOneProcess: p.Direct, Memory: p.Memory, SpillDir: p.SpillDir,
	}
}

// maxPairs returns the limit on pairs, which holds only for a search that gives them.
func (p Params) maxPairs(goal Goal) int64 {
	if goal.Shards == 0 {
		return 0
	}
	return p.MaxPairs
}
