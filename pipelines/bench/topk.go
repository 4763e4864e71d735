package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// topK measures the best matches of names and of short texts, which are too slow with a peer to be among the workloads.
func (b *bench) topK() error {
	names, noNames := b.named("names-0.8")
	lines, noLines := b.lines()
	if err := errors.Join(noNames, noLines); err != nil {
		return err
	}
	top1, top10 := names.changed("threshold", "--top_k=1"), names.changed("threshold", "--top_k=10")
	top1.name, top10.name = "names-top1", "names-top10"
	lists, err := b.twoLists(top1)
	if err != nil {
		return err
	}
	lists.name = "names-lists-top1"
	err = b.compareWithPeers(workload{name: "lines-top10", Flags: []string{"--input=" + lines, "--top_k=10"}}, top10, top1, lists)
	if err != nil || b.earlier == "" {
		return err
	}
	earlier := contender{func() (result, error) { return b.time([]string{b.earlier}, top1.Flags) }, math.Inf(1)}
	both, err := b.takeTurns(append(b.ours(math.Inf(1), []workload{top1}), earlier))
	if err != nil || both[0].digest != both[1].digest {
		return errors.Join(err, errors.New("the earlier release did not give the same pairs"))
	}
	b.table("Against the earlier release", "Workload", "Join", "Earlier", "Ratio")
	b.row(top1.name, both[0].Seconds.Join, both[1].Seconds.Join, times(both[1].Seconds.Join/both[0].Seconds.Join))
	return nil
}

// twoLists matches the odd rows of a workload's table with its even ones. A row must be one line.
func (b *bench) twoLists(w workload) (workload, error) {
	table, lists := w.flag("input"), w.changed("input")
	for side, flag := range []string{"input", "against"} {
		path, err := b.cached(flag+"-"+filepath.Base(table), func(out *bufio.Writer) error {
			row := -1 // Both get the header, which is row 0.
			return eachLine(table, func(line []byte) (err error) {
				if row++; row == 0 || row%2 != side {
					_, err = fmt.Fprintf(out, "%s\n", line)
				}
				return err
			})
		})
		if err != nil {
			return lists, err
		}
		lists = lists.with("--" + flag + "=" + path)
	}
	return lists, nil
}

// lines returns the path of a file of short texts.
func (b *bench) lines() (string, error) {
	news, err := b.named("news-top10")
	if err != nil {
		return "", err
	}
	return b.cached("lines-"+filepath.Base(news.flag("input")), func(w *bufio.Writer) error { return writeLines(w, news.flag("input")) })
}

// writeLines makes short texts of some posts: the first 200,000 different lines below their headers that have 10 to 15 words.
func writeLines(w io.Writer, posts string) error {
	const most, leastWords, mostWords = 200_000, 10, 15
	file, err := os.Open(posts)
	if err != nil {
		return err
	}
	defer file.Close()
	word, seen := regexp.MustCompile(`[a-z]{2,}`), map[string]bool{}
	for in := json.NewDecoder(file); in.More() && len(seen) < most; {
		var post struct{ Text string }
		if err := in.Decode(&post); err != nil {
			return err
		}
		_, body, _ := strings.Cut(strings.ToLower(post.Text), "\n\n")
		for line := range strings.Lines(body) {
			found := word.FindAllString(line, -1)
			if text := strings.Join(found, " "); leastWords <= len(found) && len(found) <= mostWords && !seen[text] && len(seen) < most {
				seen[text] = true
				fmt.Fprintf(w, "{\"id\":%d,\"text\":%q}\n", len(seen), text)
			}
		}
	}
	return nil
}
