"""`sbatch`, `squeue` and `scancel`, by the name of the link to this file. Jobs run for real.

As in Slurm, a job on a named cluster is seen only there, and $SQUEUE_PARTITION and
$SCANCEL_PARTITION hide the jobs of other partitions.
"""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path


def main(command, words, jobs):
    def cluster_in(text):
        return "".join(re.findall(r"--clusters=(\w+)", text))

    def is_listed(job):
        state = Path(f"/proc/{job}/stat")
        if not ((jobs / job).exists() and state.exists() and ") Z" not in state.read_text()):
            return False
        is_here = cluster_in((jobs / job).read_text()) == cluster_in(" ".join(words))
        return is_here and os.environ.get(f"{command.upper()}_PARTITION", "short") == "short"

    if command == "sbatch":
        script = Path(words[-1]).read_text()
        if "#SBATCH -p short" not in script:
            sys.exit("sbatch: error: invalid partition specified")
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        work = "sleep 600" if "--hold" in script else script
        job = subprocess.Popen(["bash", "-c", work], start_new_session=True, **quiet).pid
        (jobs / str(job)).write_text(script)
        cluster = cluster_in(script)
        print(f"Submitted batch job {job}" + (f" on cluster {cluster}" if cluster else ""))
    elif command == "squeue":
        if cluster := cluster_in(" ".join(words)):
            print("CLUSTER:", cluster)
        for job in filter(is_listed, os.listdir(jobs)):
            state = "PD|JobHeldUser" if "--hold" in (jobs / job).read_text() else "R|None"
            print(f"{job}|{state}" if "--format=%i|%t|%r" in words else job)
    else:
        for job in filter(is_listed, words):
            os.killpg(int(job), signal.SIGKILL)


if __name__ == "__main__":
    main(Path(sys.argv[0]).name, sys.argv[1:], Path(os.environ["SLURM_STANDIN"]))
