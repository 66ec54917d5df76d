// U-Boot's wording. A sign may hurry a failure or explain one; none makes a step succeed.

/** Some vendors put a time stamp first. barebox is here because U-Boot may be asked to boot it. */
export const BANNER = /^[^A-Za-z]*((?:U-Boot(?: [A-Z]PL)?|barebox) v?\d+\.\d+.*)/;

/** Unmistakable even among a kernel's output. */
export const AUTOBOOT =
  /\b(hit|press|type|enter)\b.* (stop|abort|interrupt) autoboot|^\W*autoboot(ing)? in +\d/i;

/** Enough once U-Boot has shown its banner. Firmware before it may offer menus of its own. */
export const COUNTDOWN =
  /autoboot(ing)? in +\d|\b(hit|press|type|enter|hold)\b.*\b(stop|abort|interrupt|cancel|enter)\b.*(boot|console|command|shell|prompt)/i;

/** The entry of a numbered menu that leads to the prompt. */
export const CONSOLE_ENTRY = /^\W*(\w)[.:)] +(U-Boot console|Exit|Ente?r boot command line)/i;
export const MENU = /Press UP\/DOWN to move|^\W*U-Boot Boot Menu/;

export const CRASH = /^(Resetting CPU \.\.\.|### ERROR ### Please RESET the board)/;

export const DOWNLOAD_ERROR =
  /TFTP error:|Retry count exceeded|Timeout!|\*\*\* ERROR:|No ethernet found|Unknown command/;
export const DOWNLOAD_PROGRESS = /^(Loading: |\t )/;
export const RECEIVING = /^(Loading: |\t ).*#/;
export const PORT = /^Using (\S+) device/;
export const TRANSFERRED = /Bytes transferred = (\d+)/;

export const REFUSAL =
  /Wrong (Ramdisk )?Image (Format|Type)|Bad (Linux \S+ \w+ )?magic|Bad (Data|Header) CRC/i;

/** After this, the words of a refusal come from the kernel or its programs. */
export const KERNEL_STARTED =
  /Starting (kernel|application)|Transferring control|Booting Linux|Linux version/;

/** Linux says this for a restart that was asked for, and not for one after a panic. */
export const ANNOUNCED_REBOOT = /reboot: Restarting system|(^|\] )Restarting system/;

/** How U-Boot and Linux shells answer Ctrl-C. */
export const INTERRUPTED = /<INTERRUPT>|\^C/;
