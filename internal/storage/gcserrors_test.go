package storage

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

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
