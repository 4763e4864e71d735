//go:build cluster && linux

// This test needs Airflow and faketime. .ci/cluster installs what is missing, and runs it.

package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/plain"
)

const dagID = "allpairs_daily"

// An airflow is an installation of Airflow that has the example DAG, and a clock that the test sets.
type airflow struct {
	*desk
	home string
}

// replaceSleep runs as Python starts. Under libfaketime 0.9.10, the system call behind time.sleep fails with EINVAL.
const replaceSleep = `
import select, time
def sleep(seconds):
    select.select([], [], [], seconds)
time.sleep = sleep
`

// newAirflow creates the database. Nothing runs until start is called.
func newAirflow(t *testing.T, firstDay string) airflow {
	d, _ := cloudDesk(t)
	a := airflow{d, t.TempDir()}
	faketime := d.finish(d.command("faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"))
	startup := t.TempDir()
	d.must(os.WriteFile(filepath.Join(startup, "sitecustomize.py"), []byte(replaceSleep), 0o666))
	d.env = append(d.env,
		"ALLPAIRS_DATA="+d.dir,
		"ALLPAIRS_BINARY="+self(),
		"ALLPAIRS_FIRST_DAY="+firstDay,

		"AIRFLOW_HOME="+a.home,
		"AIRFLOW__CORE__DAGS_FOLDER="+inRepository("runners/airflow"),
		"AIRFLOW__CORE__LOAD_EXAMPLES=False",
		"AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION=False",
		"AIRFLOW__CORE__PARALLELISM=2",
		"AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT=120",
		// With this, two days of waiting show what sixteen would with Airflow's default.
		"AIRFLOW__CORE__MAX_ACTIVE_RUNS_PER_DAG=2",
		"AIRFLOW__USAGE_DATA_COLLECTION__ENABLED=False",
		"SCARF_ANALYTICS=false",
		"DO_NOT_TRACK=1",
		// Compiled modules save each process some seconds, and must stay out of the repository.
		"PYTHONPYCACHEPREFIX="+filepath.Join(a.home, "compiled"),

		"LD_PRELOAD="+strings.TrimSpace(faketime),
		"FAKETIME_TIMESTAMP_FILE="+filepath.Join(a.home, "clock"),
		"FAKETIME_CACHE_DURATION=1",
		"FAKETIME_DONT_FAKE_MONOTONIC=1",
		"NO_FAKE_STAT=1",
		"PYTHONPATH="+startup,
	)
	a.endDay(firstDay)
	a.do("db", "migrate")
	a.do("dags", "reserialize")
	return a
}

// do runs one of Airflow's commands to its end.
func (a airflow) do(args ...string) {
	a.Helper()
	a.finish(a.command("airflow", args...))
}

// endDay sets the clock to an hour after the end of a day.
func (a airflow) endDay(day string) {
	start, err := time.Parse(time.DateOnly, day)
	a.must(err)
	offset := time.Until(start.Add(25 * time.Hour))
	clock := filepath.Join(a.home, "clock")
	a.must(os.WriteFile(clock+".new", fmt.Appendf(nil, "%+.0f\n", offset.Seconds()), 0o666))
	a.must(os.Rename(clock+".new", clock))
}

// start starts the scheduler, and on loopback the server that its tasks report to.
func (a airflow) start() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	a.must(err)
	address := listener.Addr().String()
	a.must(listener.Close())
	host, port, err := net.SplitHostPort(address)
	a.must(err)
	api := "http://" + address + "/execution/"
	a.env = append(a.env, "AIRFLOW__CORE__EXECUTION_API_SERVER_URL="+api)

	a.startService("api-server", "--apps=execution", "--host="+host, "--port="+port, "--workers=1")
	a.await("the API server", func() bool {
		time.Sleep(200 * time.Millisecond)
		answer, err := http.Get(api + "health")
		return err == nil && answer.Body.Close() == nil
	})
	a.startService("scheduler", "--skip-serve-logs") // The server for logs would listen on all interfaces.
}

// startService starts a process of Airflow, which ends with the test, as do its children.
func (a airflow) startService(args ...string) {
	p := a.command("airflow", args...)
	p.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p.WaitDelay = time.Second
	a.must(p.Start())
	a.Cleanup(func() {
		_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL)
		_ = p.Wait()
		if a.Failed() {
			log := p.stdout.String() + p.stderr.String()
			a.Logf("the log of the %s ends with:\n%s", args[0], log[max(0, len(log)-4000):])
		}
	})
}

// query returns the rows that a query finds in Airflow's database, each on a line.
func (a airflow) query(sql string) string {
	const script = `
import sqlite3, sys
for row in sqlite3.connect(sys.argv[1], timeout=60).execute(sys.argv[2]):
    print(*row)`
	return a.finish(a.command("python", "-c", script, filepath.Join(a.home, "airflow.db"), sql))
}

// awaitStates waits until the DAG has a run for each of the first days and no other, with its task in the given state.
func (a airflow) awaitStates(days []string, states ...string) {
	a.Helper()
	var want, got string
	for i, state := range states {
		want += days[i] + " " + state + "\n"
	}
	const sql = `SELECT date(logical_date), coalesce(task_instance.state, 'waiting')
		FROM dag_run JOIN task_instance USING (run_id) WHERE dag_run.state != 'queued' ORDER BY logical_date`
	deadline := time.Now().Add(4 * time.Minute)
	for got != want {
		if time.Now().After(deadline) {
			a.Fatalf("the days stay at\n%swant\n%s", got, want)
		}
		time.Sleep(time.Second)
		got = a.query(sql)
	}
}

// writePosts gives each day thirty posts, of which some repeat those of other days.
func (a airflow) writePosts(days []string) {
	texts := plain.RandomCorpus(rand.New(rand.NewPCG(3, 3)), 30*len(days))
	for i, day := range days {
		var posts strings.Builder
		for n := 30 * i; n < 30*(i+1); n++ {
			a.must(json.NewEncoder(&posts).Encode(map[string]string{"id": fmt.Sprint(day, "/", n), "text": texts[n]}))
		}
		a.write(day+"/posts.jsonl", posts.String())
	}
}

// checkResults checks that the days' results add up to those of one job over all the posts.
func (a airflow) checkResults(days []string) {
	groups := "id,group,score\n"
	clean := ""
	for _, day := range days {
		_, rows, _ := strings.Cut(a.read(day+"/similar/groups.csv"), "\n")
		groups += rows
		clean += a.read(day + "/similar/clean.jsonl")
	}
	a.run("2026-*/posts.jsonl --preset=corpus --groups=groups.csv --dedup=clean.jsonl")
	a.has("groups.csv", groups)
	a.has("clean.jsonl", clean)
	if !regexp.MustCompile(days[len(days)-1] + `/\d+,` + days[1]).MatchString(groups) {
		a.Error("no row of the last day repeats one of the second: ", groups)
	}
}

func TestAirflowRecoversFromAFailedDay(t *testing.T) {
	days := []string{"2026-03-07", "2026-03-08", "2026-03-09", "2026-03-10", "2026-03-11"}
	a := newAirflow(t, days[0])
	a.writePosts(days)
	posts := a.read(days[1] + "/posts.jsonl")
	a.write(days[1]+"/posts.jsonl", posts+"this is not JSON\n")
	a.start()
	a.awaitStates(days, "success")

	a.endDay(days[1])
	a.awaitStates(days, "success", "failed")
	a.endDay(days[2])
	a.awaitStates(days, "success", "failed", "waiting")
	a.endDay(days[4]) // The scheduler sees nothing of the day between, as if it had been down.
	a.awaitStates(days, "success", "failed", "waiting", "waiting", "waiting")

	a.write(days[1]+"/posts.jsonl", posts)
	a.do("tasks", "clear", dagID, "--only-failed", "--yes")
	a.awaitStates(days, "success", "success", "success", "success", "success")
	a.checkResults(days)
	const outOfOrder = `SELECT early.run_id, late.run_id FROM task_instance early, task_instance late
		WHERE early.run_id < late.run_id AND late.start_date < early.end_date`
	if got := a.query(outOfOrder); got != "" {
		t.Errorf("in each of these pairs, the later day started before the earlier had ended:\n%s", got)
	}

	// A day that is run again replaces its files with the same ones, although a later day has been saved.
	day := days[3]
	earlier := map[string]string{}
	for _, name := range []string{"pairs.csv", "groups.csv", "clean.jsonl"} {
		earlier[day+"/similar/"+name] = a.read(day + "/similar/" + name)
	}
	earlier["seen/"+day] = a.read("seen/" + day)
	for name := range earlier {
		a.write(name, "to be replaced")
	}
	a.do("tasks", "clear", dagID, "--start-date="+day, "--yes")
	a.awaitStates(days, "success", "success", "success", "success", "success")
	for name, want := range earlier {
		a.has(name, want)
	}
}
