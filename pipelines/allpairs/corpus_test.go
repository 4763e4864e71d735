package main

import "testing"

func TestThePresetOnlySetsDefaults(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "Thank you\nthank you!\nsum 3 + 4\nsum 8 + 9\n👍\n👍\n???\n???\n")
	d.prints("a.txt --preset=corpus --dedup=-", "Thank you\nsum 3 + 4\nsum 8 + 9\n👍\n???\n")
	d.says("a.txt --preset=corpus", "preset corpus: --analyzer=token --fold --ngram=5 --measure=jaccard --threshold=0.8\n")
	d.prints("a.txt --fold=false --preset=corpus", header+"5,6,1.000000\n7,8,1.000000\n")
	d.says("a.txt --ngram=1 --preset=corpus --target_pairs=3", "preset corpus: --analyzer=token --fold --ngram=1 --measure=jaccard --target_pairs=3\n")
	d.fails(2, "a.txt --preset=books", `--preset cannot be "books"; use corpus`)
}

func TestFoldAndStopWordsServeCharacters(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "K.L.T. Łódź, Inc.\nklt lodz Ltd\nOther Inc\n", "stop.txt", "Inc. ltd")
	d.prints("a.txt --analyzer=char --fold --stop_words=stop.txt --threshold=0.01", header+"1,2,1.000000\n")
}
