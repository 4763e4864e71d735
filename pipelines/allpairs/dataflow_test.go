//go:build linux && amd64

package main

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"google.golang.org/protobuf/proto"

	"github.com/allpairs/allpairs/internal/fakecloud"
)

// A jobAPI is a fake of Dataflow's, which runs nothing.
type jobAPI struct {
	state              string
	created, cancelled atomic.Value // the requests' bodies
	polls              atomic.Int64
	// fault, if set, returns the status with which a request fails, or 0. It gets the likes of "GET job-1".
	fault func(request string) int
}

// dataflowDesk returns the flags that submit to a fake, whose job is always in the given state.
func dataflowDesk(t *testing.T, state string) (*desk, *fakecloud.Cloud, *jobAPI, string) {
	d, cloud := cloudDesk(t)
	api := &jobAPI{state: state}
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if !strings.HasPrefix(r.URL.Path, "/v1b3/") {
			next.ServeHTTP(w, r)
			return
		}
		body, _ := io.ReadAll(r.Body)
		request := r.Method + " " + path.Base(r.URL.Path)
		switch request {
		case "POST jobs":
			api.created.Store(string(body))
		case "PUT job-1":
			api.cancelled.Store(string(body))
		case "GET job-1":
			api.polls.Add(1)
		}
		if api.fault != nil {
			if status := api.fault(request); status != 0 {
				refuse(w, status)
				return
			}
		}
		fmt.Fprintf(w, `{"id": "job-1", "jobs": [{"id": "job-0", "name": "daily"}], "currentState": %q, "jobMessages": [{"messageText": "a stack [allpairs: b.csv, line 7: it is bad :allpairs] more"}]}`, api.state)
	})
	return d, cloud, api, cloud.Put("a.csv", oneCopy) + " --runner=dataflow --project=project --region=region --temp_location=gs://bucket/temp --dataflow_endpoint=" + cloud.URL
}

func TestSubmittingToDataflow(t *testing.T) {
	d, cloud, api, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
	d.env = append(d.env, "PATH=") // There is no Go to build a worker with.
	d.says(flags+" --output=gs://bucket/out/p.csv --mesh=2x2 --async --quiet --service_account=robot@project.invalid", "Submitted job: job-1\n")

	var job struct {
		Environment struct{ ServiceAccountEmail string }
	}
	d.must(json.Unmarshal([]byte(api.created.Load().(string)), &job))
	if job.Environment.ServiceAccountEmail != "robot@project.invalid" || api.polls.Load() > 0 {
		t.Errorf("got %+v, and %d polls", job, api.polls.Load())
	}
	staged := map[string]string{}
	for name, content := range cloud.Objects("temp/") {
		staged[path.Base(name)] = content
	}
	if program, err := os.ReadFile(self()); err != nil || staged["worker"] != string(program) {
		t.Errorf("the staged worker has %d bytes, and this program %d (%v)", len(staged["worker"]), len(program), err)
	}
	var graph pipepb.Pipeline
	d.must(proto.Unmarshal([]byte(staged["model"]), &graph))
	shuffles, stateful, cleaning := 0, "", false
	for _, transform := range graph.GetComponents().GetTransforms() {
		var payload pipepb.ParDoPayload
		switch transform.GetSpec().GetUrn() {
		case "beam:transform:group_by_key:v1":
			shuffles++
		case "beam:transform:pardo:v1":
			if d.must(proto.Unmarshal(transform.GetSpec().GetPayload(), &payload)); len(payload.GetStateSpecs()) == 1 && len(payload.GetTimerFamilySpecs()) == 1 {
				stateful = transform.GetUniqueName()
			}
			cleaning = cleaning || strings.Contains(transform.GetUniqueName(), "cleanFn")
		}
	}
	// Splits, two for the terms, identical rows, three for the columns, repeated ids, and three for the parts and their labels.
	if shuffles != 11 || !strings.Contains(stateful, "Cells") || !cleaning {
		t.Errorf("the graph has %d shuffles, the stateful step %q, and cleaning is %v", shuffles, stateful, cleaning)
	}
}

func TestADataflowJobThatDoesNotFinish(t *testing.T) {
	for state, want := range map[string]string{"JOB_STATE_CANCELLED": "it may have been cancelled", "JOB_STATE_FAILED": "allpairs: b.csv, line 7: it is bad\n"} {
		d, cloud, _, flags := dataflowDesk(t, state)
		cloud.Put("out/p.csv", "earlier")
		d.fails(1, flags+" --output=gs://bucket/out/p.csv --quiet --worker_binary=/dev/null", want)
		d.stores(cloud, map[string]string{"p.csv": "earlier"})
	}
}

func TestASignalCancelsADataflowJob(t *testing.T) {
	d, _, api, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
	p := d.command(self(), strings.Fields(flags+" --output=gs://bucket/p.csv --quiet --worker_binary=/dev/null")...)
	d.must(p.Start())
	d.await("the job", func() bool { return api.polls.Load() > 0 })
	d.must(p.Process.Signal(os.Interrupt))
	_ = p.Wait()
	if d.failed(p, 1, "job job-1 is being cancelled"); !strings.Contains(fmt.Sprint(api.cancelled.Load()), "JOB_STATE_CANCELLED") {
		t.Errorf("the service was asked %v", api.cancelled.Load())
	}
}

const quickSubmit = " --output=gs://bucket/out/p.csv --quiet --worker_binary=/dev/null"

// work returns the name of the one work folder under out/, or "".
func work(cloud *fakecloud.Cloud) string {
	for name := range cloud.Objects("out/") {
		if strings.HasPrefix(name, ".allpairs-") {
			return "out/" + path.Dir(name)
		}
	}
	return ""
}

func TestPollsThatFailForAWhile(t *testing.T) {
	t.Parallel()
	d, cloud, api, flags := dataflowDesk(t, "JOB_STATE_DONE")
	api.fault = func(request string) int {
		switch {
		case request == "GET metrics":
			return http.StatusServiceUnavailable
		case request != "GET job-1":
			return 0
		case api.polls.Load() < 4:
			return []int{http.StatusServiceUnavailable, http.StatusTooManyRequests, http.StatusUnauthorized}[api.polls.Load()-1]
		}
		cloud.Put(work(cloud)+"/done.json", "{}") // as the job would
		return 0
	}
	d.says(flags+quickSubmit, "warning: lost contact with the job (the service answered 503: refused by the test)")
	if work(cloud) != "" {
		t.Error("the work folder is left")
	}
}

func TestPollsThatFailForGood(t *testing.T) {
	t.Parallel()
	d, cloud, api, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
	api.fault = func(request string) int {
		return map[string]int{"GET job-1": http.StatusServiceUnavailable, "PUT job-1": http.StatusServiceUnavailable}[request]
	}
	d.stdin = oneCopy
	p := d.command(self(), strings.Fields(flags+quickSubmit+" --against=-")...)
	d.must(p.Start())
	d.await("five polls", func() bool { return api.polls.Load() > 5 || p.Process.Signal(syscall.Signal(0)) != nil })
	d.must(p.Process.Signal(os.Interrupt))
	_ = p.Wait()
	d.failed(p, 1, "job job-1 may still be running, and would then put its results in place; to stop it, run `gcloud dataflow jobs cancel job-1 --project=project --region=region`")
	if work(cloud) == "" || len(cloud.Objects("temp/allpairs-input-")) != 1 {
		t.Error("the job's work folder or its input is gone")
	}
}

func TestASubmissionThatFails(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		status     int
		flag, want string
		keeps      bool
	}{
		{http.StatusConflict, "--async", "a job named daily is already running, so this one was not submitted", false},
		{http.StatusConflict, "", "a job named daily is already running", false},
		{http.StatusForbidden, "", "refused by the test", false},
		{http.StatusGatewayTimeout, "", "job daily was submitted without a clear answer", true},
	} {
		d, cloud, api, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
		api.fault = func(request string) int { return map[string]int{"POST jobs": c.status}[request] }
		if d.fails(1, flags+quickSubmit+" --job_name=daily "+c.flag, c.want); (work(cloud) != "") != c.keeps {
			t.Errorf("%v: the work folder is %q", c, work(cloud))
		}
	}
}

func TestStagingNeedsMoreThanObjects(t *testing.T) {
	t.Parallel()
	d, cloud, _, flags := dataflowDesk(t, "")
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/b/bucket") {
			refuse(w, http.StatusForbidden)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	d.fails(1, flags+quickSubmit, "the role Dataflow Admin")
}

func TestASignalDuringTheSubmission(t *testing.T) {
	t.Parallel()
	d, _, api, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
	signalled := make(chan struct{})
	api.fault = func(string) int {
		<-signalled
		return 0
	}
	p := d.command(self(), strings.Fields(flags+quickSubmit)...)
	d.must(p.Start())
	d.await("the submission", func() bool { return api.created.Load() != nil })
	d.must(p.Process.Signal(os.Interrupt))
	time.AfterFunc(1500*time.Millisecond, func() { close(signalled) })
	_ = p.Wait()
	if d.failed(p, 1, "job job-1 is being cancelled"); api.cancelled.Load() == nil {
		t.Error("the job was not cancelled")
	}
}

func TestArmWorkersNeedAnArmBinary(t *testing.T) {
	t.Parallel()
	d, _, _, flags := dataflowDesk(t, "JOB_STATE_RUNNING")
	flags += " --output=gs://bucket/out/p.csv --quiet --async "
	for _, machines := range []string{
		"--worker_machine_type=t2a-standard-4",
		"--machine_type=c4a-highmem-8",
		"--worker_machine_type=a4x-highgpu-4g",
		"--worker_machine_type=n4a-standard-2 --worker_binary=" + self(),
	} {
		d.fails(2, flags+machines, "a binary for linux/arm64; build one with `CGO_ENABLED=0 GOOS=linux GOARCH=arm64")
	}

	var arm bytes.Buffer
	start := elf.Header64{Machine: uint16(elf.EM_AARCH64), Version: uint32(elf.EV_CURRENT)}
	copy(start.Ident[:], elf.ELFMAG+"\x02\x01\x01") // 64 bits, little-endian, version 1
	d.must(binary.Write(&arm, binary.LittleEndian, start))
	d.write("arm", arm.String())
	d.says(flags+"--worker_machine_type=t2a-standard-4 --worker_binary=arm", "Submitted job")

	// These have x86 processors, so the launcher gets as far as the check that follows.
	for _, machine := range []string{"t2d-standard-4", "a2-highgpu-1g", "n2-custom-2-4096"} {
		d.fails(2, flags+"--output=p.csv --worker_machine_type="+machine, "p.csv is on this machine")
	}
}

func TestWhatDataflowCannotDo(t *testing.T) {
	d, _, _, flags := dataflowDesk(t, "")
	flags += " --worker_binary=/dev/null"
	d.fails(2, flags+" --output=p.csv", "p.csv is on this machine")
	d.fails(2, flags+" --async", "standard output")
	d.fails(2, flags+" - --async --output=gs://bucket/p.csv", "standard input")
	d.fails(2, flags+" --temp_location=here", "--temp_location=gs://")
}
