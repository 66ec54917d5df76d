# Bash completion for novaboot
_novaboot() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]}
  # Bash splits --name=value into three words.
  if [[ $word == = ]]; then
    word=
  elif [[ $previous == = ]]; then
    previous=${COMP_WORDS[COMP_CWORD-2]}
  fi
  local choices=(-f)
  case $previous in
    --build-dir) choices=(-d) ;;
    --ssh) choices=(-A hostname) ;;
    --netif) choices=(-W "$(ls /sys/class/net 2>/dev/null)") ;;
    @TEXT_OPTIONS@) choices=(-W '') ;;
    *) [[ $word == -* ]] && choices=(-W '@OPTIONS@') ;;
  esac
  mapfile -t COMPREPLY < <(compgen "${choices[@]}" -- "$word")
}
complete -o filenames -F _novaboot novaboot
