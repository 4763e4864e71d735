// Package fakecloud is for tests: Cloud Storage, a token service and a metadata
// server on loopback, and the environment that keeps a process from looking for the real ones.
package fakecloud

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"
)

// Bucket is the one bucket that exists.
const Bucket = "bucket"

// A Cloud is the fake services behind one address.
type Cloud struct {
	URL string
	// Env has the variables to give a process.
	Env []string

	t         testing.TB
	storage   *fakestorage.Server
	intercept atomic.Pointer[Interceptor]
}

// An Interceptor answers a request itself, or passes it to next.
type Interceptor func(w http.ResponseWriter, r *http.Request, next http.Handler)

var privateKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// Start starts the services, which end with the test.
func Start(t testing.TB) *Cloud {
	c := &Cloud{t: t}
	server := httptest.NewUnstartedServer(c)
	host := server.Listener.Addr().String()
	c.URL = "http://" + host
	var err error
	c.storage, err = fakestorage.NewServerWithOptions(fakestorage.Options{NoListener: true, Scheme: "http", ExternalURL: c.URL, PublicHost: host, Writer: io.Discard})
	c.must(err)
	c.storage.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: Bucket})
	server.Start()
	t.Cleanup(server.Close)

	key, err := privateKey()
	c.must(err)
	account, err := json.Marshal(map[string]string{
		"type": "service_account", "project_id": "project", "client_email": "tests@project.invalid", "token_uri": c.URL + "/token",
		"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
	})
	c.must(err)
	file := filepath.Join(t.TempDir(), "account.json")
	c.must(os.WriteFile(file, account, 0o600))
	c.Env = []string{"STORAGE_EMULATOR_HOST=" + host, "GCE_METADATA_HOST=" + host, "GOOGLE_CLOUD_UNIVERSE_DOMAIN=googleapis.com", "GOOGLE_APPLICATION_CREDENTIALS=" + file}
	return c
}

// Setenv gives this process the variables of Env until the test ends.
func (c *Cloud) Setenv() {
	for _, variable := range c.Env {
		name, value, _ := strings.Cut(variable, "=")
		c.t.Setenv(name, value)
	}
}

func (c *Cloud) must(err error) {
	if c.t.Helper(); err != nil {
		c.t.Fatal(err)
	}
}

// ServeHTTP answers as the services do at URL.
func (c *Cloud) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/token" {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"access_token": "made-up", "token_type": "Bearer", "expires_in": 3600}`)
	} else if intercept := c.intercept.Load(); intercept != nil {
		(*intercept)(w, r, c.storage.HTTPHandler())
	} else {
		c.storage.HTTPHandler().ServeHTTP(w, r)
	}
}

// Intercept puts a function before the storage service, in place of any earlier one.
func (c *Cloud) Intercept(intercept Interceptor) { c.intercept.Store(&intercept) }

// Put creates an object and returns its gs:// path.
func (c *Cloud) Put(name, content string) string {
	c.storage.CreateObject(fakestorage.Object{ObjectAttrs: fakestorage.ObjectAttrs{BucketName: Bucket, Name: name}, Content: []byte(content)})
	return "gs://" + Bucket + "/" + name
}

// Objects returns the contents of the objects under a prefix, by the rest of their names.
func (c *Cloud) Objects(prefix string) map[string]string {
	list, err := c.storage.ListObjectsWithOptionsPaginated(Bucket, fakestorage.ListOptions{Prefix: prefix})
	c.must(err)
	objects := map[string]string{}
	for _, attrs := range list.Objects {
		object, err := c.storage.GetObject(Bucket, attrs.Name)
		c.must(err)
		objects[strings.TrimPrefix(attrs.Name, prefix)] = string(object.Content)
	}
	return objects
}
