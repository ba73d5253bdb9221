#!/usr/bin/env bash
# run.sh starts this in namespaces of its own. It makes them a login node, and runs the tests there.
set -euo pipefail
unpacked=$1
shift
(($$ == 1)) || { echo "error: this script changes its mounts and network: use tests/cluster/run.sh." >&2; exit 1; }

# Slurm and MariaDB appear installed, so that no command needs a wrapper.
mount --types overlay --options "lowerdir=$unpacked/root/usr:/usr" overlay /usr

# /srv is the disk that all hosts share. Each has a /run of its own, for its temporary files and its home.
mkdir "$unpacked/shared"
mount --bind "$unpacked/shared" /srv
printf '127.0.0.1 localhost\n192.0.2.1 login\n192.0.2.11 node1\n192.0.2.12 node2\n' > /srv/hosts
mount --bind /srv/hosts /etc/hosts
[[ ! -e /etc/resolv.conf ]] || mount --bind /dev/null /etc/resolv.conf
mount --types tmpfs --options mode=755 tmpfs /run
mount --types tmpfs tmpfs /dev/shm
mount --types sysfs sysfs /sys
mkdir /run/{tmp,home,munge}

# The bridge joins the three hosts, and has no way out.
hostname login
ip link set lo up
ip link add cluster type bridge
ip address add 192.0.2.1/24 dev cluster
ip link set cluster up

export TMPDIR=/run/tmp HOME=/run/home SLURM_CONF=/srv/slurm/slurm.conf
export SOLITONGAS_PARALLEL_PYTHON=$PWD/.venv-parallel/bin/python
timeout --foreground --signal=INT 24m .venv/bin/python -m pytest -m cluster --basetemp=/srv/tests tests/cluster "$@"
