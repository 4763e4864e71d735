package storage

import (
	"context"
	"io"
	"net/http"
	"os"
	"sync"
	"time"

	"cloud.google.com/go/auth/credentials"
	"cloud.google.com/go/auth/httptransport"
	"cloud.google.com/go/storage"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/option"
)

// A request that fails is repeated until it has been made maxAttempts times, or has been failing for retryPeriod.
// That period allows three attempts at a request that stalls.
const (
	maxAttempts = 10
	retryPeriod = 5 * stallLimit / 2
)

// client is made on first use, so that a job on local files opens no socket.
var client = sync.OnceValues(func() (*storage.Client, error) {
	emulated := os.Getenv("STORAGE_EMULATOR_HOST") != ""
	transport, err := googleTransport(!emulated)
	if err != nil {
		return nil, err
	}
	return newClient(transport)
})

// googleTransport returns Google's usual transport, which can add the application's default credentials to requests.
func googleTransport(authenticate bool) (http.RoundTripper, error) {
	scopes := []string{storage.ScopeFullControl, "https://www.googleapis.com/auth/cloud-platform"}
	c, err := httptransport.NewClient(&httptransport.Options{
		DisableAuthentication: !authenticate,
		DetectOpts:            &credentials.DetectOptions{Scopes: scopes},
	})
	if err != nil {
		return nil, reason{"no Google Cloud credentials; " + logIn, err}
	}
	return c.Transport, nil
}

// newClient returns a client whose every call ends, with a result or an error, whatever the service does.
func newClient(transport http.RoundTripper) (*storage.Client, error) {
	limited := &http.Client{Transport: stallTransport{transport}}
	c, err := storage.NewClient(context.Background(), option.WithHTTPClient(limited))
	if err != nil {
		return nil, err
	}
	c.SetRetry(
		// Every write here goes to a name of its own or copies a finished object, so repeating one is safe.
		storage.WithPolicy(storage.RetryAlways),
		storage.WithMaxAttempts(maxAttempts),
		storage.WithMaxRetryDuration(retryPeriod),
		storage.WithBackoff(gax.Backoff{Initial: 100 * time.Millisecond, Max: 10 * time.Second, Multiplier: 2}),
	)
	return c, nil
}

// newWriter returns a writer that keeps to the limits on attempts. The library's own writer ignores them.
func newWriter(ctx context.Context, o *storage.ObjectHandle) io.WriteCloser {
	var failures int
	var firstFailure time.Time
	shouldRetry := func(err error) bool {
		if err == nil {
			failures = 0
			return false
		}
		if failures == 0 {
			firstFailure = time.Now()
		}
		failures++
		// The first attempt may itself have taken stallLimit.
		inTime := time.Since(firstFailure) < retryPeriod-stallLimit
		return failures < maxAttempts && inTime && storage.ShouldRetry(err)
	}
	w := o.Retryer(storage.WithErrorFunc(shouldRetry)).NewWriter(ctx)
	w.ChunkRetryDeadline = time.Hour // The default would pass before the first stall is noticed.
	return w
}
