; The Windows installer and uninstaller, for one user, so that neither needs an administrator.
; pack.py defines VERSION, APP (the built folder) and DOWNLOAD.

; A 64-bit installer also runs under a Wine that has no 32-bit half. Not every NSIS can make one.
!if /FileExists "${NSISDIR}\Stubs\lzma_solid-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
SetCompressor /SOLID lzma
!include LogicLib.nsh
!include MUI2.nsh

!define CLASSES "Software\Classes"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\unbraid"
!define EDITOR "$INSTDIR\unbraid-editor.exe"

Name "unbraid"
OutFile "${DOWNLOAD}"
RequestExecutionLevel user
ManifestDPIAware true
InstallDir "$LOCALAPPDATA\Programs\unbraid"
InstallDirRegKey HKCU "${LISTED}" InstallLocation

!define MUI_FINISHPAGE_RUN "${EDITOR}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows lets nobody write a program that is running, as it is while a DAW has the plugin open.
!macro WaitUntilClosed PROGRAM
  ${DoWhile} ${FileExists} "${PROGRAM}"
    ClearErrors
    FileOpen $0 "${PROGRAM}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    MessageBox MB_RETRYCANCEL "Close unbraid, and any DAW that uses its plugin." \
      /SD IDCANCEL IDRETRY +2
    Abort "unbraid is in use."
  ${Loop}
!macroend

; Only what the installer wrote goes, since the folder may hold the user's own files too.
!macro RemoveFiles
  RMDir /r "$INSTDIR\_internal"
  RMDir /r "$INSTDIR\licences"
  Delete "$INSTDIR\unbraid.exe"
  Delete "${EDITOR}"
  Delete "$INSTDIR\uninstall.exe"
!macroend

!macro AnnounceFileTypes
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  !insertmacro WaitUntilClosed "$INSTDIR\unbraid.exe"
  !insertmacro WaitUntilClosed "${EDITOR}"
  ${If} ${FileExists} "${EDITOR}"
    !insertmacro RemoveFiles ; of an earlier version
  ${ElseIf} ${FileExists} "$INSTDIR\_internal\*.*"
  ${OrIf} ${FileExists} "$INSTDIR\licences\*.*"
    Abort "Another program has its files in $INSTDIR. Choose a new folder."
  ${EndIf}
  SetOutPath "$INSTDIR"
  File /r "${APP}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  SetOutPath "$DOCUMENTS" ; where the shortcut starts, and so where the first file dialog opens
  CreateShortcut "$SMPROGRAMS\unbraid.lnk" "${EDITOR}"

  WriteRegStr HKCU "${CLASSES}\.unbraid" "" "unbraid.project"
  WriteRegStr HKCU "${CLASSES}\unbraid.project" "" "unbraid project"
  WriteRegStr HKCU "${CLASSES}\unbraid.project\DefaultIcon" "" "${EDITOR},0"
  WriteRegStr HKCU "${CLASSES}\unbraid.project\shell\open\command" "" '"${EDITOR}" "%1"'
  !insertmacro AnnounceFileTypes

  WriteRegStr HKCU "${LISTED}" DisplayName "unbraid"
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "${EDITOR}"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro WaitUntilClosed "$INSTDIR\unbraid.exe"
  !insertmacro WaitUntilClosed "${EDITOR}"
  nsExec::ExecToLog '"$INSTDIR\unbraid.exe" install-plugin --remove --only-own'
  !insertmacro RemoveFiles
  RMDir "$INSTDIR"
  RMDir /r "$LOCALAPPDATA\unbraid\app-${VERSION}" ; the compiled kernels
  Delete "$SMPROGRAMS\unbraid.lnk"
  DeleteRegValue HKCU "Software\unbraid\editor" app ; so that the plugin is offered again
  DeleteRegKey HKCU "${CLASSES}\.unbraid"
  DeleteRegKey HKCU "${CLASSES}\unbraid.project"
  DeleteRegKey HKCU "${LISTED}"
  !insertmacro AnnounceFileTypes
SectionEnd
