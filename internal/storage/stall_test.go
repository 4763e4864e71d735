package storage

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cloud.google.com/go/storage"

	"github.com/allpairs/allpairs/internal/fakecloud"
)

// A pipeListener accepts connections in memory. Unlike sockets, those let the clock of package synctest advance.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if connection, open := <-l; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error {
	close(l)
	return nil
}

func (pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func (l pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	l <- far
	return near, nil
}

// withFakeCloud runs a test with a simulated clock, and with this package's client connected to a fake service.
func withFakeCloud(t *testing.T, test func(*testing.T, *fakecloud.Cloud)) {
	cloud := fakecloud.Start(t)
	cloud.Setenv()
	synctest.Test(t, func(t *testing.T) {
		listener := make(pipeListener)
		server := &http.Server{Handler: cloud}
		go func() { _ = server.Serve(listener) }()
		defer server.Close()
		t.Cleanup(func() { time.Sleep(time.Second) }) // The server lingers before it closes a connection.

		usual := client
		defer func() { client = usual }()
		fake, err := newClient(&http.Transport{DialContext: listener.dial})
		client = func() (*storage.Client, error) { return fake, err }
		test(t, cloud)
	})
}

// sendStart sends the headers of the true answer and a share of its body.
func sendStart(w http.ResponseWriter, r *http.Request, next http.Handler, share float64) {
	whole := httptest.NewRecorder()
	next.ServeHTTP(whole, r)
	maps.Copy(w.Header(), whole.Header())
	w.WriteHeader(whole.Code)
	_, _ = w.Write(whole.Body.Next(int(share * float64(whole.Body.Len()))))
	w.(http.Flusher).Flush()
}

// faults are the ways in which a request can get nowhere. Those that wait do so until the test ends.
var faults = map[string]func(t *testing.T, w http.ResponseWriter, r *http.Request, next http.Handler){
	"the request is not read": func(t *testing.T, _ http.ResponseWriter, _ *http.Request, _ http.Handler) {
		<-t.Context().Done()
	},
	"no answer": func(t *testing.T, _ http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-t.Context().Done()
	},
	"headers without a body": func(t *testing.T, w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.(http.Flusher).Flush()
		<-t.Context().Done()
	},
	"hanging up": func(*testing.T, http.ResponseWriter, *http.Request, http.Handler) {
		panic(http.ErrAbortHandler)
	},
	"hanging up after the headers": func(_ *testing.T, w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	},
}

const (
	source = "gs://bucket/in/a"
	target = "gs://bucket/out/b"
)

func writeZeros(ctx context.Context, size int) error {
	return Write(ctx, target, func(w io.Writer) error {
		_, err := w.Write(make([]byte, size))
		return err
	})
}

// calls has one of each kind of request.
var calls = map[string]func(context.Context) error{
	"stat": func(ctx context.Context) error {
		_, err := Stat(ctx, source)
		return err
	},
	"list": func(ctx context.Context) error {
		_, err := Glob(ctx, "gs://bucket/in", "*")
		return err
	},
	"read": func(ctx context.Context) error { return Copy(ctx, io.Discard, source) },
	"read at": func(ctx context.Context) error {
		f, err := OpenAt(ctx, source)
		if err != nil {
			return err
		}
		defer f.Close()
		_, err = f.ReadAt(make([]byte, 2), 0)
		return err
	},
	"write":   func(ctx context.Context) error { return writeZeros(ctx, 100_000) },
	"compose": func(ctx context.Context) error { return Concat(ctx, target, []string{source, source}) },
	"copy":    func(ctx context.Context) error { return Duplicate(ctx, source, target) },
	"delete":  func(ctx context.Context) error { return Remove(ctx, source) },
}

// checkGivesUp checks that a call fails within minutes, and with an error that cannot pass for the end of a file.
func checkGivesUp(t *testing.T, call func(context.Context) error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	err := call(ctx)
	if ctx.Err() != nil {
		t.Fatal("the call did not end")
	}
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || !Unavailable(err) {
		t.Fatalf("got %v", err)
	}
	if message := Reason(err).Error(); !strings.Contains(message, "check the network") {
		t.Errorf("got %q", message)
	}
}

func TestEveryRequestIsRetriedAndThenGivenUp(t *testing.T) {
	for faultName, fault := range faults {
		for callName, call := range calls {
			if faultName == "headers without a body" && callName == "delete" {
				continue // The answer to that has no body to wait for.
			}
			t.Run(faultName+"/"+callName, func(t *testing.T) {
				withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
					cloud.Put("in/a", "content")
					var faultsLeft atomic.Int64
					cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
						if faultsLeft.Add(-1) >= 0 {
							fault(t, w, r, next)
						} else {
							next.ServeHTTP(w, r)
						}
					})
					faultsLeft.Store(1 << 60)
					checkGivesUp(t, call)

					faultsLeft.Store(2)
					if err := call(t.Context()); err != nil {
						t.Errorf("after two faults: %v", err)
					}
				})
			})
		}
	}
}

func TestAChunkOfALargeUploadStalls(t *testing.T) {
	const size = 17 << 20
	withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
		var stallsLeft atomic.Int64
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			if r.Header.Get("Content-Range") != "" && stallsLeft.Add(-1) >= 0 {
				<-t.Context().Done()
				return
			}
			next.ServeHTTP(w, r)
		})
		stallsLeft.Store(1 << 60)
		checkGivesUp(t, func(ctx context.Context) error { return writeZeros(ctx, size) })

		stallsLeft.Store(2)
		err := writeZeros(t.Context(), size)
		if stored := len(cloud.Objects("out/")["b"]); err != nil || stored != size {
			t.Errorf("after two stalls: got %v and %d bytes", err, stored)
		}
	})
}

func TestADownloadStallsHalfway(t *testing.T) {
	content := strings.Repeat("0123456789", 10_000)
	withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
		cloud.Put("in/a", content)
		var requests atomic.Int64
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			if requests.Add(1) > 4 {
				next.ServeHTTP(w, r)
				return
			}
			sendStart(w, r, next, 0.5)
			<-t.Context().Done()
		})
		var got strings.Builder
		if err := Copy(t.Context(), &got, source); err != nil || got.String() != content {
			t.Errorf("got %v and %d bytes", err, got.Len())
		}
	})
}

func TestADownloadThatCannotBeResumedDoesNotLookComplete(t *testing.T) {
	withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
		cloud.Put("in/a", strings.Repeat("0123456789", 10_000))
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			if r.Header.Get("Range") == "" {
				sendStart(w, r, next, 0.5)
			}
			panic(http.ErrAbortHandler)
		})
		checkGivesUp(t, calls["read"])
	})
}

// A slowReader reads a kilobyte a second.
type slowReader struct{ io.Reader }

func (r slowReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p[:min(len(p), 1000)])
	time.Sleep(time.Duration(n) * time.Millisecond)
	return n, err
}

func TestSlownessIsNoStall(t *testing.T) {
	const size = 500_000
	withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
		var requests atomic.Int64
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			requests.Add(1)
			if r.Method == http.MethodPost {
				start, _ := io.ReadAll(slowReader{io.LimitReader(r.Body, size/2)})
				rest, _ := io.ReadAll(r.Body)
				r.Body = io.NopCloser(bytes.NewReader(append(start, rest...)))
			}
			next.ServeHTTP(w, r)
		})
		if err := writeZeros(t.Context(), size); err != nil {
			t.Fatal(err)
		}

		r, err := Open(t.Context(), target, 0, -1)
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		time.Sleep(10 * stallLimit)
		content, err := io.ReadAll(slowReader{r})
		if err != nil || len(content) != size || requests.Load() != 2 {
			t.Errorf("got %v and %d bytes, with %d requests", err, len(content), requests.Load())
		}
	})
}

func TestRequestsCarryTheDefaultCredentials(t *testing.T) {
	cloud := fakecloud.Start(t)
	cloud.Setenv()
	authorization := make(chan string, 1)
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		authorization <- r.Header.Get("Authorization")
		next.ServeHTTP(w, r)
	})
	transport, err := googleTransport(true)
	if err != nil {
		t.Fatal(err)
	}
	c, err := newClient(transport)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.Bucket(fakecloud.Bucket).Attrs(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := <-authorization; got != "Bearer made-up" {
		t.Errorf("got %q", got)
	}
}
