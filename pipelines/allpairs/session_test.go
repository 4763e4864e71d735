//go:build cluster && linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func freePort(d *desk) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	d.must(err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// A session is a Flink cluster in processes of its own, apart from the job server.
type session struct {
	*desk
	rest, endpoint string
	bin            string // has the command flink
}

// startSession takes Flink from the class path that .ci/cluster has resolved.
func startSession(d *desk) *session {
	home, port, jobPort := d.TempDir(), freePort(d), freePort(d)
	s := &session{d, fmt.Sprint("127.0.0.1:", port), fmt.Sprint("127.0.0.1:", jobPort), home}
	config, err := os.ReadFile(inRepository("runners/flink/config.yaml"))
	d.must(err)
	config = fmt.Appendf(config, "rest.port: %d\njobmanager.rpc.port: %d\ntaskmanager.numberOfTaskSlots: 1\ntaskmanager.cpu.cores: 1\n", port, freePort(d))
	for _, part := range strings.Fields("task.heap.size task.off-heap.size framework.heap.size framework.off-heap.size jvm-metaspace.size jvm-overhead.min jvm-overhead.max") {
		config = fmt.Appendf(config, "taskmanager.memory.%s: 512m\n", part)
	}
	java := `#!/bin/sh
export FLINK_CONF_DIR=$(dirname "$0")
exec java $(printf -- '--add-opens=java.base/java.%s=ALL-UNNAMED ' lang util util.concurrent.atomic nio net time) -Djava.io.tmpdir="$FLINK_CONF_DIR" -cp "$FLINK_CLASSPATH" `
	for name, content := range map[string]string{"config.yaml": string(config), "start": java + `"$@"`, "flink": java + `org.apache.flink.client.cli.CliFrontend "$@"`} {
		d.must(os.WriteFile(filepath.Join(home, name), []byte(content), 0o777))
	}
	for _, args := range [][]string{
		{"org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint", "--configDir", home},
		{"org.apache.flink.runtime.taskexecutor.TaskManagerRunner", "--configDir", home},
		{
			"org.apache.beam.runners.flink.FlinkJobServerDriver", "--flink-master=" + s.rest, "--job-host=127.0.0.1", fmt.Sprint("--job-port=", jobPort),
			"--artifact-port=0", "--expansion-port=0", "--artifacts-dir=" + filepath.Join(home, "artifacts"),
		},
	} {
		p := d.command(filepath.Join(home, "start"), args...)
		p.Stdout, p.Stderr, p.SysProcAttr = nil, nil, &syscall.SysProcAttr{Setpgid: true}
		d.must(p.Start())
		d.Cleanup(func() {
			_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL) // with its workers
			_ = p.Wait()
		})
	}
	s.awaitOverview(`"slots-total":1`)
	return s
}

func (s *session) awaitOverview(want string) {
	s.await(want, func() bool {
		time.Sleep(100 * time.Millisecond)
		answer, err := http.Get("http://" + s.rest + "/overview")
		if err != nil {
			return false
		}
		defer answer.Body.Close()
		overview, _ := io.ReadAll(answer.Body)
		return strings.Contains(string(overview), want)
	})
}

func TestInterruptingAJobOnASeparateFlink(t *testing.T) {
	d, cloud := cloudDesk(t, "a.csv", oneCopy)
	s := startSession(d)
	cloud.Put("out/p.csv", "earlier")
	// interrupt starts a job, interrupts its launcher while a worker is held up, and returns what that said.
	interrupt := func() (said string, release func()) {
		var held atomic.Bool
		released := make(chan struct{})
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			if strings.Contains(r.URL.Query().Get("name"), "/output-") && held.CompareAndSwap(false, true) {
				<-released
			}
			next.ServeHTTP(w, r)
		})
		p := d.command(self(), "a.csv", "--output=gs://bucket/out/p.csv", "--runner=flink", "--endpoint="+s.endpoint, "--parallelism=1", "--quiet",
			"--environment_type=PROCESS", fmt.Sprintf(`--environment_config={"command": %q}`, self()), "--project=project", "--region=region")
		d.must(p.Start())
		d.await("the pairs", held.Load)
		d.must(p.Process.Signal(os.Interrupt))
		_ = p.Wait()
		d.failed(p, 1, "Beam cannot stop a job on a Flink cluster")
		s.awaitOverview(`"jobs-running":1`)
		release = sync.OnceFunc(func() { close(released) })
		t.Cleanup(release)
		return p.stderr.String(), release
	}

	_, release := interrupt()
	release()
	s.awaitOverview(`"jobs-failed":1`)
	d.stores(cloud, map[string]string{"p.csv": "earlier"})

	said, _ := interrupt()
	cancel := d.command("sh", "-c", strings.Split(said, "`")[1])
	cancel.Env = append(cancel.Env, "PATH="+s.bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	d.finish(cancel)
	s.awaitOverview(`"jobs-running":0`)
}
