package main

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/fakecloud"
)

func cloudDesk(t *testing.T, files ...string) (*desk, *fakecloud.Cloud) {
	d, cloud := newDesk(t, files...), fakecloud.Start(t)
	d.env = cloud.Env
	return d, cloud
}

// stores checks all the objects under out/.
func (d *desk) stores(cloud *fakecloud.Cloud, want map[string]string) {
	if d.Helper(); !maps.Equal(cloud.Objects("out/"), want) {
		d.Errorf("got  %.300q\nwant %.300q", cloud.Objects("out/"), want)
	}
}

func TestObjectsInAndOut(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t)
	cloud.Put("in/a.csv", "id,text\na,red fox\nb,the whale\n")
	cloud.Put("in/deep/c.csv", "id,text\nc,the red fox\n")
	cloud.Put("input.csv", "not under in/")
	stop := cloud.Put("stop.txt", "the")
	for _, input := range []string{"gs://bucket/in", "gs://bucket/in/**/*.csv --runner=prism"} {
		d.run(input + " --stop_words=" + stop + " --output=gs://bucket/out/p.csv --shards=2 --dedup=gs://bucket/out/clean.csv --groups=g.csv")
		d.stores(cloud, map[string]string{"p-00000-of-00002.csv": copyPair, "p-00001-of-00002.csv": header, "clean.csv": "id,text\na,red fox\nb,the whale\n"})
	}
	d.run("gs://bucket/in --stop_words=" + stop + " --output=gs://bucket/p.parquet --with_text")
	d.prints("gs://bucket/p.parquet --id_field=left --text_field=left_text --groups=-", "id,group,score\na,a,1.000000\n")
}

func TestMorePartsThanOneCallComposes(t *testing.T) {
	t.Parallel()
	var rows strings.Builder
	for i := range 24_000 { // Parts are cut before the best matches are chosen, when these rows have 480 million pairs.
		fmt.Fprintf(&rows, "0 1:1000 2:%d\n", i%6+1)
	}
	d, cloud := cloudDesk(t, "a.svm", rows.String())
	var composed atomic.Int64
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/compose") {
			composed.Add(1)
		}
		next.ServeHTTP(w, r)
	})
	want, _ := d.run("a.svm --top_k=5")
	d.run("a.svm --top_k=5 --memory=1MB --output=gs://bucket/out/p.csv")
	if d.stores(cloud, map[string]string{"p.csv": want}); composed.Load() < 3 {
		t.Errorf("there were %d calls to compose", composed.Load())
	}
}

func refuse(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	fmt.Fprintf(w, `{"error": {"code": %d, "message": "refused by the test"}}`, status)
}

func TestWhatIsMissingInCloudStorage(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t, "a.csv", oneCopy)
	input := cloud.Put("a.csv", oneCopy)
	d.fails(1, "gs://bucket/b.csv", "gs://bucket/b.csv: no such object")
	d.fails(1, "gs://bucket/*.json", "no file matches")
	d.fails(1, "gs://other/a.csv", "gs://other/a.csv: no such bucket")
	d.fails(1, "a.csv --output=gs://other/p.csv", "cannot write gs://other/p.csv: no such bucket")
	d.fails(2, input+" --output="+input, "is also an input")
	cloud.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { refuse(w, http.StatusForbidden) })
	d.fails(1, input, "gs://bucket/a.csv: permission denied")
}

func TestPassingFaultsOfCloudStorageAreRetried(t *testing.T) {
	t.Parallel()
	content := manyNames(12_000)
	d, cloud := cloudDesk(t, "a.txt", content)
	want, _ := d.run("a.txt --threshold=0.6")
	var requests, cuts atomic.Int64
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch n := requests.Add(1); {
		case n%3 == 1:
			refuse(w, []int{http.StatusTooManyRequests, http.StatusServiceUnavailable}[n%2])
		case r.URL.Path == "/bucket/a.txt":
			// No answer gets beyond 50,000 bytes.
			whole := httptest.NewRecorder()
			next.ServeHTTP(whole, r)
			maps.Copy(w.Header(), whole.Header())
			w.WriteHeader(whole.Code)
			if _, _ = w.Write(whole.Body.Next(50_000)); whole.Body.Len() > 0 {
				cuts.Add(1)
				panic(http.ErrAbortHandler)
			}
		default:
			next.ServeHTTP(w, r)
		}
	})
	d.run(cloud.Put("a.txt", content) + " --threshold=0.6 --output=gs://bucket/out/p.csv")
	if d.stores(cloud, map[string]string{"p.csv": want}); cuts.Load() < 3 {
		t.Errorf("only %d reads were cut", cuts.Load())
	}
}

func TestALastingFaultFailsAWrite(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t, "a.csv", oneCopy)
	cloud.Put("out/p.csv", "earlier")
	var tries atomic.Int64
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Query().Get("name"), "/output-") && tries.Add(1) <= 10 {
			refuse(w, http.StatusServiceUnavailable)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	d.fails(1, "a.csv --output=gs://bucket/out/p.csv --threads=1 --quiet", "cannot write gs://bucket/out/p.csv: Cloud Storage answered 503")
	d.stores(cloud, map[string]string{"p.csv": "earlier"})
}

func TestAnInputThatChangesFailsTheJob(t *testing.T) {
	t.Parallel()
	sameSize := strings.ReplaceAll(oneCopy, "red", "old")
	for _, moment := range []string{"/launcher", "/output-", "/dedup-"} { // before the rows are read, after that, and after they are read again
		for _, content := range []string{sameSize, "id,te"} {
			for _, input := range []string{"a.csv", "gs://bucket/a.csv"} {
				d, cloud := cloudDesk(t, "a.csv", oneCopy)
				cloud.Put("a.csv", oneCopy)
				cloud.Put("out/p.csv", "earlier")
				d.must(os.Chtimes(filepath.Join(d.dir, "a.csv"), time.Time{}, time.Now().Add(-time.Minute)))
				var once sync.Once
				cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
					if strings.Contains(r.URL.Query().Get("name"), moment) {
						once.Do(func() { d.write("a.csv", content); cloud.Put("a.csv", content) })
					}
					next.ServeHTTP(w, r)
				})
				d.fails(1, input+" --output=gs://bucket/out/p.csv --dedup=gs://bucket/out/d.csv", input+": it changed while the job was running")
				d.stores(cloud, map[string]string{"p.csv": "earlier"})
			}
		}
	}
}

func TestOnlyWhatCanMatchIsListed(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t)
	for i := range 300 {
		for _, name := range []string{"other-%d", "in/deep/other-%d.csv", "in/day-1/deep/other-%d.csv"} {
			cloud.Put(fmt.Sprintf(name, i), "")
		}
	}
	for _, name := range []string{"in/a.csv", "in/day-1/a.csv", "in/.hidden/a.csv", "in [1]/a.csv", "p[1]-00000-of-00003.csv"} {
		cloud.Put(name, oneCopy)
	}
	var calls, others atomic.Int64
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		answer := httptest.NewRecorder()
		if next.ServeHTTP(answer, r); r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/o") {
			calls.Add(1)
			others.Add(int64(strings.Count(answer.Body.String(), "other-")))
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	})
	for _, input := range []string{"in/*.csv", "in/*/a.csv", "in/{day-1/a,b}.cs[v]", "in [1]/*.csv"} {
		p := d.command(self(), "gs://bucket/"+input, "--output=gs://bucket/p[1].csv", "--shards=2")
		if err := p.Run(); err != nil || !strings.Contains(p.stderr.String(), "\n3 rows") || !strings.Contains(p.stderr.String(), "p[1]-00000-of-00003.csv is from a run") {
			t.Errorf("%s: got %v and %s", input, err, &p.stderr)
		}
		if calls, others := calls.Swap(0), others.Swap(0); !strings.Contains(input, "{") && (calls > 12 || others > 0) {
			t.Errorf("%s: %d calls named other objects %d times", input, calls, others)
		}
	}
}

func TestAnEarlierResultThatCannotBePutBackIsKept(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t, "a.csv", oneCopy)
	cloud.Put("out/p.csv", "earlier")
	var moves atomic.Int64
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, ".csv") && moves.Add(1) > 1 {
			refuse(w, http.StatusForbidden)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	d.fails(1, "a.csv --output=gs://bucket/out/p.csv --groups=gs://bucket/out/g.csv", "with a copy of the earlier one")
	if left := cloud.Objects("out/"); left["p.csv"] != copyPair || !slices.Contains(slices.Collect(maps.Values(left)), "earlier") {
		t.Errorf("got %q", left)
	}
}

func TestAFailedCommitPutsTheEarlierResultsBack(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t, "a.csv", oneCopy, "g.csv", "earlier")
	cloud.Put("out/p.csv", "earlier")
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "out/s.json") {
			refuse(w, http.StatusForbidden)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	d.fails(1, "a.csv --output=gs://bucket/out/p.csv --groups=g.csv --dedup=gs://bucket/out/clean.csv --stats=gs://bucket/out/s.json", "cannot write gs://bucket/out/s.json: permission denied")
	d.stores(cloud, map[string]string{"p.csv": "earlier"})
	d.has("g.csv", "earlier")
}
