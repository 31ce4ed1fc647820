#!/bin/bash
# Runs `mpiexec ARGUMENTS...` over two hosts that share only a network link and the file system.
# The hosts are namespaces with their own network, name and processes, and MPI has only TCP. Needs root and iproute2.
# The last line on standard error counts the bytes that crossed the link.
set -euo pipefail

if [[ $$ != 1 ]]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

hostname first
unshare --net --uts --pid --fork --mount-proc sh -c ">'$folder/up'; exec sleep infinity" &
second=$!
until [[ -e $folder/up ]]; do
    kill -0 "$second"
    sleep 0.05
done
ip link add here type veth peer name there netns "$second"
ip address add 10.77.0.1/24 dev here
ip link set here up
ip link set lo up
nsenter --target "$second" --net --uts \
    sh -ec 'hostname second; ip address add 10.77.0.2/24 dev there; ip link set there up; ip link set lo up'

# Stands in for ssh: the first argument is the host, and the rest is a shell command.
cat >"$folder/enter" <<AGENT
#!/bin/sh
shift
exec nsenter --target $second --net --uts --mount --pid=/proc/$second/ns/pid_for_children sh -c "\$*"
AGENT
chmod +x "$folder/enter"
export OMPI_MCA_plm_rsh_agent=$folder/enter PRTE_MCA_plm_ssh_agent=$folder/enter
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=10.77.0.0/24

status=0
mpiexec --host 10.77.0.1:2,10.77.0.2:2 --map-by node "$@" || status=$?
awk '$1 == "here:" { print "bytes over the link:", $2 + $10 }' /proc/net/dev >&2
exit "$status"
