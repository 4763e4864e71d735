package storage

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/allpairs/allpairs/internal/fakecloud"
)

func TestARefusalGivesItsReasonAndItsRemedy(t *testing.T) {
	for _, c := range []struct {
		status            int
		jsonCode, xmlCode string
		message, remedy   string
	}{
		{400, "required", "UserProjectMissing",
			"Bucket is a requester pays bucket but no user project provided.", "--billing-project"},
		{403, "vpcServiceControls", "SecurityPolicyViolated",
			"Request is prohibited by policy. vpcServiceControlsUniqueIdentifier: abc", "perimeter"},
		{403, "forbidden", "AccessDenied", "robot does not have storage.objects.get access.", "Storage Object User"},
		{403, "accountDisabled", "UserProjectAccountProblem", "The billing account is disabled.", "bucket's settings"},
		{401, "authError", "AuthenticationRequired", "Invalid Credentials", "gcloud auth"},
		{400, "invalid", "InvalidArgument", "Invalid argument.", "check the path"},
		{503, "backendError", "ServiceUnavailable", "Backend Error", "try again later"},
	} {
		t.Run(c.jsonCode, func(t *testing.T) {
			withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
				cloud.Intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
					w.WriteHeader(c.status)
					if strings.Contains(r.URL.Path, "/storage/v1/") {
						const body = `{"error": {"code": %d, "message": %q, "errors": [{"reason": %q}]}}`
						fmt.Fprintf(w, body, c.status, c.message, c.jsonCode)
						return
					}
					const body = "<?xml version='1.0' encoding='UTF-8'?>" +
						"<Error><Code>%s</Code><Message>Refused.</Message><Details>\n%s</Details></Error>"
					fmt.Fprintf(w, body, c.xmlCode, c.message)
				})
				for name, call := range calls {
					got := fmt.Sprint(Reason(call(t.Context())))
					complete := strings.Contains(got, c.message) && strings.Contains(got, c.remedy)
					if !complete || strings.Contains(got, "\n") {
						t.Errorf("%s: got %q", name, got)
					}
				}
			})
		})
	}
}

// A failingTransport fails every request with its error.
type failingTransport struct{ err error }

func (f failingTransport) RoundTrip(*http.Request) (*http.Response, error) { return nil, f.err }

func TestOnlyANetworkFailureIsBlamedOnTheNetwork(t *testing.T) {
	fakecloud.Start(t).Setenv()
	for cause, want := range map[error]bool{
		&net.OpError{Op: "dial", Err: errors.New("connection refused")}: true,
		fmt.Errorf("cannot fetch token: %w", context.DeadlineExceeded):  true,
		&net.OpError{Op: "dial", Err: context.Canceled}:                 false,
		errors.New("cannot fetch token: invalid_grant"):                 false,
	} {
		synctest.Test(t, func(t *testing.T) {
			c, err := newClient(failingTransport{cause})
			if err != nil {
				t.Fatal(err)
			}
			_, err = c.Bucket(fakecloud.Bucket).Attrs(t.Context())
			got := fmt.Sprint(Reason(err))
			if !strings.Contains(got, cause.Error()) || strings.Contains(got, checkNetwork) != want {
				t.Errorf("got %q", got)
			}
		})
	}
}
