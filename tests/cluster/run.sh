#!/usr/bin/env bash
# `make test-cluster`: the workflow on a Slurm of its own, with two nodes and accounting. Needs Debian and root.
# The hosts are namespaces on a network that leads nowhere else, and find Slurm through SLURM_CONF alone.
# It takes about 10 minutes on two cores, and leaves nothing running.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

refuse() {
    echo "error: $1. This test starts its own Slurm daemons: run it on a machine that has none." >&2
    exit 1
}

for variable in SLURM_CONF SLURM_CONF_SERVER SLURM_JOB_ID; do
    [[ -z ${!variable:-} ]] || refuse "Slurm is configured here already ($variable is set)"
done
for file in {/etc,/etc/slurm,/etc/slurm-llnl,/usr/local/etc,/run/slurm/conf}/slurm.conf; do
    [[ ! -e $file ]] || refuse "Slurm is configured here already ($file exists)"
done
if sbatch=$(command -v sbatch) && [[ $(realpath "$sbatch") != /usr/bin/sbatch ]]; then
    refuse "this machine has a Slurm of its own ($sbatch)"
fi
if grep --quiet --no-messages --line-regexp --extended-regexp 'slurmctld|slurmd|sackd' /proc/[0-9]*/comm; then
    refuse "a Slurm daemon is running"
fi
((EUID == 0)) || { echo "error: this test installs packages and starts daemons: run it as root." >&2; exit 1; }

envs/install-debian-packages.sh libhdf5-openmpi-dev openmpi-bin pkg-config iproute2
envs/build-parallel.sh .venv-parallel

# Slurm is unpacked, not installed. Left on PATH without a config, its commands would look for a controller
# in DNS at every start of Snakemake; and installing it starts services.
unpacked=$(mktemp -d)
trap 'rm -rf "$unpacked"' EXIT
chmod 777 "$unpacked"
(
    cd "$unpacked"
    packages=(munge slurmctld slurmd slurmdbd slurm-client slurm-wlm-basic-plugins mariadb-server)
    apt-get --quiet --quiet update
    read -r -d '' -a missing < <(
        apt-get install --simulate --no-install-recommends "${packages[@]}" | awk '$1 == "Inst" {print $2}'
    ) || true
    printf '%s\n' "${packages[@]}" "${missing[@]}" | sort --unique | xargs apt-get --quiet --quiet download
    chmod 755 .
    for package in *.deb; do dpkg-deb --extract "$package" root; done
    cp --archive root/lib/. root/usr/lib
    for program in root/usr/sbin/*-wlm; do mv "$program" "${program%-wlm}"; done
)

# Whatever is mounted, connected or started in these namespaces ends with them.
unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc \
    tests/cluster/login_node.sh "$unpacked" "$@"
