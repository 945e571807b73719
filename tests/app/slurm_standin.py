"""`sbatch`, `squeue` and `scancel`, by the name of the link to this file. Jobs run for real."""

import os
import signal
import subprocess
import sys
from pathlib import Path


def main(command, words, jobs):
    def is_running(job):
        state = Path(f"/proc/{job}/stat")
        return (jobs / job).exists() and state.exists() and ") Z" not in state.read_text()

    if command == "sbatch":
        script = Path(words[-1]).read_text()
        if "#SBATCH -p short" not in script:
            sys.exit("sbatch: error: invalid partition specified")
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        job = subprocess.Popen(["bash", "-c", script], start_new_session=True, **quiet).pid
        (jobs / str(job)).write_text(script)
        print("Submitted batch job", job)
    elif command == "squeue":
        print(*filter(is_running, os.listdir(jobs)), sep="\n")
    else:
        for job in filter(is_running, words):
            os.killpg(int(job), signal.SIGKILL)


if __name__ == "__main__":
    main(Path(sys.argv[0]).name, sys.argv[1:], Path(os.environ["SLURM_STANDIN"]))
