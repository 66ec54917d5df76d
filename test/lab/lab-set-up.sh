# Usage, in a sandbox: lab-set-up.sh USER...
# Makes the account `student` with a key for each USER, and the configuration of ssh and sshd.
set -e
groupadd -f novaboot
useradd -m -p '*' student
mkdir -p /run/sshd /home/student/.ssh
ssh-keygen -q -t ed25519 -N '' -f /run/host_key
cd /home/student/.ssh
for user; do ssh-keygen -q -t ed25519 -N '' -C "$user" -f "$user"; done
echo "lab $(cat /run/host_key.pub)" >known_hosts
cat >config <<END
Host localhost
  IdentityFile ~/.ssh/alice
Host * !localhost
  IdentityFile ~/.ssh/%n
Host *
  HostName 127.0.0.1
  HostKeyAlias lab
  BatchMode yes
END
chown -R student: .
cat >/run/sshd_config <<END
ListenAddress 127.0.0.1
HostKey /run/host_key
PasswordAuthentication no
MaxStartups 500
ExposeAuthInfo yes
AcceptEnv LANG LC_*
PrintMotd no
PrintLastLog no
LogLevel VERBOSE
Subsystem sftp /usr/lib/openssh/sftp-server
END
# From OpenSSH 9.8 on, one test's refused login would lock the next tests out.
if grep -qa persourcepenalties /usr/sbin/sshd; then echo 'PerSourcePenalties no' >>/run/sshd_config; fi
