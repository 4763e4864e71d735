package source

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/fakecloud"
	"github.com/allpairs/allpairs/transforms"
)

func TestErrorsTellWhoseFaultTheyAre(t *testing.T) {
	cloud := fakecloud.Start(t)
	cloud.Setenv()
	cloud.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(http.StatusForbidden) })
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	posts := []string{"../../testdata/posts.jsonl"}
	for name, c := range map[string]struct {
		ctx context.Context
		Options
		want error
	}{
		"no input":        {t.Context(), Options{}, transforms.ErrUsage},
		"texts of an svm": {t.Context(), Options{Inputs: []string{"../../testdata/released/vectors.svm"}, KeepTexts: true}, transforms.ErrUsage},
		"a missing file":  {t.Context(), Options{Inputs: []string{"missing.csv"}}, transforms.ErrBadInput},
		"an empty glob":   {t.Context(), Options{Inputs: []string{"*.csv"}}, transforms.ErrBadInput},
		"a wrong field":   {t.Context(), Options{Inputs: posts, TextField: "body"}, transforms.ErrBadInput},
		"binary as CSV":   {t.Context(), Options{Inputs: []string{"-"}, Stdin: strings.NewReader("\x00\x01\x02\x00\x00\x00\x07"), Format: "csv"}, transforms.ErrBadInput},
		"no permission":   {t.Context(), Options{Inputs: []string{cloud.Put("a.csv", "text\nx\n")}}, fs.ErrPermission},
		"interrupted":     {cancelled, Options{Inputs: []string{"../../testdata"}}, context.Canceled},
	} {
		_, err := Open(c.ctx, c.Options)
		for _, kind := range []error{transforms.ErrUsage, transforms.ErrBadInput, c.want} {
			if errors.Is(err, kind) != errors.Is(c.want, kind) {
				t.Errorf("%s: got %v, which is %v: %v", name, err, kind, errors.Is(err, kind))
			}
		}
	}
}
