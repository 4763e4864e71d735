package storage

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"cloud.google.com/go/storage"
	"google.golang.org/api/googleapi"

	"github.com/allpairs/allpairs/internal/base/words"
)

const (
	logIn        = "run `gcloud auth application-default login` or set GOOGLE_APPLICATION_CREDENTIALS"
	checkNetwork = "check the network and any proxy, and try again"
)

// gcsReason restates an error of the service, and returns nil for any other.
func gcsReason(err error) error {
	if broken, ok := errors.AsType[connectionError](err); ok {
		return reason{broken.Error() + "; " + checkNetwork, nil}
	}
	if request, ok := errors.AsType[*url.Error](err); ok && isNetworkFailure(request.Err) {
		return reason{fmt.Sprintf("Cloud Storage cannot be reached (%v); %s", request.Err, checkNetwork), nil}
	}
	answer, answered := errors.AsType[*googleapi.Error](err)
	switch {
	case errors.Is(err, storage.ErrBucketNotExist):
		return reason{"no such bucket; check its name", nil}
	case errors.Is(err, storage.ErrObjectNotExist) || answered && answer.Code == http.StatusNotFound:
		return reason{"no such object; check the path", fs.ErrNotExist}
	case !answered:
		return nil
	}
	return explainRefusal(answer)
}

// isNetworkFailure reports whether a request, or the one for its access token, timed out or had no connection.
func isNetworkFailure(err error) bool {
	if errors.Is(err, context.Canceled) {
		return false
	}
	return errors.Is(err, context.DeadlineExceeded) || errors.As(err, new(*net.OpError))
}

// missingRoleCodes are the codes with which the JSON and XML APIs say that an account lacks a permission.
// A proxy gives none.
var missingRoleCodes = []string{"forbidden", "insufficientPermissions", "AccessDenied", ""}

// explainRefusal quotes the service's own reason, and adds the remedy. The status alone does not tell which that is:
// a missing role, a service perimeter and a retention policy all give 403.
func explainRefusal(answer *googleapi.Error) error {
	code, message := parseErrorBody(answer)
	quoted := ""
	if message != "" {
		quoted = " (" + message + ")"
	}
	what := fmt.Sprintf("Cloud Storage answered %d %s%s", answer.Code, http.StatusText(answer.Code), quoted)
	mentions := func(phrase string) bool { return strings.Contains(strings.ToLower(code+" "+message), phrase) }

	switch {
	case mentions("requester pays"):
		const remedy = "copy the objects to another bucket with `gcloud storage cp --billing-project=PROJECT`"
		return reason{what + "; " + remedy, nil}
	case mentions("vpcservicecontrols"), mentions("vpc service controls"):
		const remedy = "run the job inside the VPC Service Controls perimeter, or ask its administrator for access"
		return reason{what + "; " + remedy, fs.ErrPermission}
	case answer.Code == http.StatusUnauthorized:
		return reason{"the credentials were not accepted" + quoted + "; " + logIn, fs.ErrPermission}
	case answer.Code == http.StatusForbidden && slices.Contains(missingRoleCodes, code):
		const remedy = "give this account the role Storage Object User on the bucket"
		return reason{"permission denied" + quoted + "; " + remedy, fs.ErrPermission}
	case storage.ShouldRetry(answer):
		return reason{what + "; try again later", nil}
	}
	return reason{what + "; check the path and the bucket's settings", nil}
}

// parseErrorBody returns the code that an answer gives for its error, and the message as one short line.
// Downloads answer in XML, and all other calls in JSON, which the library has already parsed.
func parseErrorBody(answer *googleapi.Error) (code, message string) {
	var body struct{ Code, Message, Details string }
	if xml.Unmarshal([]byte(answer.Body), &body) == nil {
		code = body.Code
	}
	if len(answer.Errors) > 0 {
		code = answer.Errors[0].Reason
	}
	message = cmp.Or(answer.Message, body.Message+" "+body.Details)
	return code, words.Clip(strings.Join(strings.Fields(message), " "), 300)
}
