package storage

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net/http"
	"time"
)

// stallLimit is how long a request may go without sending or receiving anything.
const stallLimit = time.Minute

// A connectionError is a failure that is worth another attempt. Google's client recognizes that by its method
// Temporary.
type connectionError string

func (e connectionError) Error() string { return string(e) }
func (connectionError) Temporary() bool { return true }

const (
	errStalled connectionError = "Cloud Storage does not answer"
	// errDisconnected replaces the io.EOF of a closed connection, which a reader would take for the end of its file.
	errDisconnected connectionError = "the connection to Cloud Storage keeps being cut"
)

// A stallTransport fails a request that makes no progress for stallLimit. A transfer that is slow may take any time.
// The options of Google's client would limit only the start of a download and the chunks of a large upload.
type stallTransport struct{ base http.RoundTripper }

func (t stallTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	timer := time.AfterFunc(stallLimit, func() { cancel(errStalled) })
	defer timer.Stop()

	request = request.WithContext(ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = uploadBody{request.Body, timer}
	}
	response, err := t.base.RoundTrip(request)
	if err != nil {
		err = connectionFailure(ctx, err)
		cancel(nil)
		return nil, err
	}
	timer.Stop()

	// Google's client resumes a broken download any number of times, but counts the requests that fail. Reading the
	// start of the body here makes a download that gets nowhere count as a failed request.
	body := downloadBody{response.Body, ctx, cancel}
	buffered := bufio.NewReader(body)
	if _, err := buffered.Peek(buffered.Size()); err != nil && !errors.Is(err, io.EOF) {
		body.Close()
		return nil, err
	}
	response.Body = struct {
		io.Reader
		io.Closer
	}{buffered, body}
	return response, nil
}

// connectionFailure returns the connectionError that explains a request's error, or else that error.
func connectionFailure(ctx context.Context, err error) error {
	switch {
	case errors.Is(context.Cause(ctx), errStalled):
		return errStalled
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errDisconnected
	}
	return err
}

// An uploadBody restarts its request's timer whenever the connection takes more of it.
type uploadBody struct {
	io.ReadCloser
	timer *time.Timer
}

func (b uploadBody) Read(p []byte) (int, error) {
	// A timer that has been stopped stays so: the server may answer before it has read the whole request.
	if b.timer.Stop() {
		b.timer.Reset(stallLimit)
	}
	return b.ReadCloser.Read(p)
}

// A downloadBody limits the time of each Read. The time between reads is the caller's, and has no limit.
type downloadBody struct {
	body   io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
}

func (b downloadBody) Read(p []byte) (int, error) {
	timer := time.AfterFunc(stallLimit, func() { b.cancel(errStalled) })
	defer timer.Stop()
	n, err := b.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = connectionFailure(b.ctx, err)
	}
	return n, err
}

func (b downloadBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}
