; What the passes print, and what kildall-fold leaves.

; LIVE-LABEL: live values of @count
; LIVE-NEXT:  %entry
; LIVE-NEXT:    before: %n %start{{$}}
; LIVE-NEXT:    after: %n %start{{$}}
; LIVE-NEXT:  %head
; LIVE-NEXT:    before: %n{{$}}
; LIVE-NEXT:    after: %n %i{{$}}
; LIVE-NEXT:  %body
; LIVE-NEXT:    before: %n %i{{$}}
; LIVE-NEXT:    after: %n %next{{$}}
define i32 @count(i32 %n, i32 %start) {
entry:
  br label %head
head:
  %i = phi i32 [ %start, %entry ], [ %next, %body ]
  %more = icmp slt i32 %i, %n
  br i1 %more, label %body, label %done
body:
  %next = add i32 %i, 1
  br label %head
done:
  ret i32 %i
}

; A store to a part of the slot hides no other.
; REACH-LABEL: reaching stores of @stores
; REACH:       %whole
; REACH-NEXT:    before: %slot#1{{$}}
; REACH-NEXT:    after: %slot#2{{$}}
; REACH-NEXT:  %part
; REACH-NEXT:    before: %slot#1{{$}}
; REACH-NEXT:    after: %slot#1 %slot#3{{$}}
; REACH-NEXT:  %dead
; REACH-NEXT:    before: unreachable
; REACH:       %join
; REACH-NEXT:    before: %slot#1 %slot#2 %slot#3{{$}}
define void @stores(i1 %c) {
entry:
  %slot = alloca i32
  store i32 1, ptr %slot
  br i1 %c, label %whole, label %part
whole:
  store i32 2, ptr %slot
  br label %join
part:
  store i8 3, ptr %slot
  br label %join
dead:
  store i32 4, ptr %slot
  br label %join
join:
  ret void
}

; Intervals find where i ends. That x ends there too takes a relation.
; INTERVAL-LABEL: define i1 @lockstep
; INTERVAL:       %same = icmp eq i32 %x, 10
; INTERVAL-NEXT:  %both = and i1 true, %same
; OCTAGON-LABEL:  define i1 @lockstep
; OCTAGON:        ret i1 true
; RELATION-LABEL: facts of @lockstep
; RELATION:       at %head: {{-?}}%i {{[-+]}} %x {{[=<]}}= 0
define i1 @lockstep() {
entry:
  br label %head
head:
  %i = phi i32 [ 0, %entry ], [ %i.next, %body ]
  %x = phi i32 [ 0, %entry ], [ %x.next, %body ]
  %more = icmp slt i32 %i, 10
  br i1 %more, label %body, label %done
body:
  %i.next = add nsw i32 %i, 1
  %x.next = add nsw i32 %x, 1
  br label %head
done:
  %ended = icmp eq i32 %i, 10
  %same = icmp eq i32 %x, 10
  %both = and i1 %ended, %same
  ret i1 %both
}

; DOMAIN: kildall-fold: {{.*}}octogon
; PARAMETER: kildall-fold: unknown parameter 'explain'
