"""Removes from each day's posts those that nearly repeat one of that day or of any before it.

When a day has ended in UTC, it reads DATA/DAY/posts.jsonl, and writes pairs.csv, groups.csv and clean.jsonl
to DATA/DAY/similar. It saves the day as the index DATA/seen/DAY, and reads those of the earlier days there.
DAY is the run's logical date, so a rerun for a day replaces its files with the same ones.
If a day fails, the later ones wait. Clear its task once the cause is fixed, and they all run in order.
Environment variables say what it reads and where it runs:

    ALLPAIRS_DATA        a folder, or gs://BUCKET/FOLDER
    ALLPAIRS_FIRST_DAY   the first day that has posts; by default 2026-01-01
    ALLPAIRS_BINARY      the program; by default /usr/local/bin/allpairs
    ALLPAIRS_RUNNER      DirectRunner (the default), FlinkRunner or DataflowRunner
    ALLPAIRS_ENDPOINT                   for Flink: its job server
    ALLPAIRS_PROJECT, ALLPAIRS_REGION   for Dataflow
"""

import json
import os
from datetime import UTC, datetime

from airflow.providers.apache.beam.operators.beam import BeamRunGoPipelineOperator
from airflow.sdk import DAG, CronDataIntervalTimetable

DATA = os.environ.get("ALLPAIRS_DATA", "/var/lib/allpairs")
FIRST_DAY = datetime.fromisoformat(os.environ.get("ALLPAIRS_FIRST_DAY", "2026-01-01")).replace(tzinfo=UTC)
BINARY = os.environ.get("ALLPAIRS_BINARY", "/usr/local/bin/allpairs")
RUNNER = os.environ.get("ALLPAIRS_RUNNER", "DirectRunner")

RUNNER_OPTIONS: dict[str, dict[str, str | int]] = {
    "DirectRunner": {},
    "FlinkRunner": {
        "endpoint": os.environ.get("ALLPAIRS_ENDPOINT", "localhost:8099"),
        "parallelism": 2,
        # Every task manager must have the program at this path.
        "environment_type": "PROCESS",
        "environment_config": json.dumps({"command": BINARY}),
    },
    "DataflowRunner": {"temp_location": f"{DATA}/temp", "max_num_workers": 8},
}

DATAFLOW = {
    "job_name": "allpairs-{{ ds_nodash }}",
    "project_id": os.environ.get("ALLPAIRS_PROJECT"),
    "location": os.environ.get("ALLPAIRS_REGION"),
}

# With a plain "@daily", Airflow 3 would date the run at midnight with the day that is just starting.
AFTER_EACH_DAY = CronDataIntervalTimetable("@daily", timezone="UTC")

with DAG(
    "allpairs_daily",
    schedule=AFTER_EACH_DAY,
    start_date=FIRST_DAY,
    # Every day gets a run, even one that ended while the DAG was paused or the scheduler was down.
    catchup=True,
    # A day needs the indexes of those before it. So the days run one at a time, and none runs past one that failed.
    default_args={"depends_on_past": True, "max_active_tis_per_dag": 1},
    # A run that waits for an earlier day counts as active. If such runs could reach this limit, the day that failed
    # could never start again.
    max_active_runs=100_000,
    doc_md=__doc__,
) as dag:
    day = DATA + "/{{ ds }}"
    BeamRunGoPipelineOperator(
        task_id="find_similar",
        launcher_binary=BINARY,
        runner=RUNNER,
        pipeline_options={
            "input": f"{day}/posts.jsonl",
            "preset": "corpus",
            "history": f"{DATA}/seen/*",
            "save_index": DATA + "/seen/{{ ds }}",
            "output": f"{day}/similar/pairs.csv",
            "groups": f"{day}/similar/groups.csv",
            "dedup": f"{day}/similar/clean.jsonl",
            **RUNNER_OPTIONS[RUNNER],
        },
        dataflow_config=DATAFLOW if RUNNER == "DataflowRunner" else None,
    )
