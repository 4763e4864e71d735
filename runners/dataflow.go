package runners

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/gcpopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow/dataflowlib"
	df "google.golang.org/api/dataflow/v1b3"
)

func init() {
	flag.Func("service_account", "Airflow's name for --service_account_email.", func(email string) error { return flag.Set("service_account_email", email) })
}

func (r *Runner) setUpDataflow() error {
	// Either location can stand in for the other.
	staging := cmp.Or(value("staging_location"), r.TempDir)
	r.TempDir = cmp.Or(r.TempDir, strings.TrimSuffix(staging, "/")+"/tmp")
	if *gcpopts.Project == "" || *gcpopts.Region == "" || !r.Reaches(staging) || !r.Reaches(r.TempDir) {
		return errors.New("runner dataflow needs --project, --region and --temp_location=gs://BUCKET/FOLDER; give all three")
	}
	r.DryRun = value("dry_run") == "true"
	r.Detached = *jobopts.Async || value("template_location") != ""
	// A worker of the default machine type runs about two bundles at once. Without a
	// number, the service scales up for as long as there are cells to hand out.
	r.Workers = 2 * cmp.Or(number("max_num_workers"), number("num_workers"), 16)
	return errors.Join(flag.Set("staging_location", staging), r.chooseWorkerBinary())
}

func dataflowJobs(ctx context.Context) (*df.ProjectsLocationsJobsService, error) {
	client, err := dataflowlib.NewClient(ctx, value("dataflow_endpoint"))
	if err != nil {
		return nil, err
	}
	return client.Projects.Locations.Jobs, nil
}

// dataflowErrors returns what a failed job's workers said, as far as it can be had.
func dataflowErrors(ctx context.Context, id string) (text string) {
	if id == "" {
		return ""
	}
	jobs, err := dataflowJobs(ctx)
	if err != nil {
		return ""
	}
	list, err := jobs.Messages.List(*gcpopts.Project, *gcpopts.Region, id).MinimumImportance("JOB_MESSAGE_ERROR").Context(ctx).Do()
	for i := 0; err == nil && i < len(list.JobMessages); i++ {
		text += "\n" + list.JobMessages[i].MessageText
	}
	return text
}

func cancelOnDataflow(ctx context.Context, id string) error {
	jobs, err := dataflowJobs(ctx)
	if err == nil {
		_, err = jobs.Update(*gcpopts.Project, *gcpopts.Region, id, &df.Job{RequestedState: "JOB_STATE_CANCELLED"}).Context(ctx).Do()
	}
	return err
}
